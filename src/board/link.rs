//! Bytes to lines and back, with character counting.

use std::collections::VecDeque;
use std::sync::Arc;

const LONGEST_REPLY: usize = 1024;
const TRAFFIC_LINES: usize = 200;
/// A real-time byte garbled into an ordinary one takes room that was never counted.
const SPARE_BYTES: usize = 4;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Traffic {
    pub sent: bool,
    pub text: Arc<str>,
}

#[derive(Debug)]
pub struct Link {
    room: usize,
    /// The length of each line that the board has not answered, with its line end.
    unanswered: VecDeque<usize>,
    urgent: Vec<u8>,
    lines: Vec<u8>,
    partial_reply: Vec<u8>,
    traffic: Arc<VecDeque<Traffic>>,
}

impl Link {
    pub fn new(rx_bytes: usize) -> Self {
        Self {
            room: rx_bytes.saturating_sub(SPARE_BYTES),
            unanswered: VecDeque::new(),
            urgent: Vec::new(),
            lines: Vec::new(),
            partial_reply: Vec::new(),
            traffic: Arc::default(),
        }
    }

    pub fn set_rx_bytes(&mut self, rx_bytes: usize) {
        self.room = rx_bytes.saturating_sub(SPARE_BYTES);
    }

    /// Sends the line unless it would overrun the board.
    pub fn try_send(&mut self, line: &str) -> bool {
        let length = line.len() + 1;
        let fits = self.unanswered.iter().sum::<usize>() + length <= self.room;
        if fits {
            self.unanswered.push_back(length);
            self.lines.extend_from_slice(line.as_bytes());
            self.lines.push(b'\n');
            self.log(true, line);
        }
        fits
    }

    /// A real-time byte takes no room, and overtakes lines that have not left yet.
    pub fn send_urgent(&mut self, byte: u8) {
        self.urgent.push(byte);
    }

    pub fn unanswered(&self) -> usize {
        self.unanswered.len()
    }

    /// False if no line was waiting for an answer.
    pub fn count_answer(&mut self) -> bool {
        self.unanswered.pop_front().is_some()
    }

    /// For a reset, which empties the board's queues.
    pub fn forget_lines(&mut self) {
        self.unanswered.clear();
        self.lines.clear();
    }

    pub fn take_output(&mut self) -> Vec<u8> {
        let mut bytes = std::mem::take(&mut self.urgent);
        bytes.append(&mut self.lines);
        bytes
    }

    /// Gives the line that this byte completes. Only printable ASCII gets through.
    pub fn receive(&mut self, byte: u8) -> Option<String> {
        match byte {
            b'\n' => {
                let line: String = self.partial_reply.drain(..).map(char::from).collect();
                if !line.is_empty() && !line.starts_with('<') {
                    self.log(false, &line);
                }
                return Some(line);
            }
            b'\r' => {}
            _ if self.partial_reply.len() >= LONGEST_REPLY => {}
            b' '..=b'~' => self.partial_reply.push(byte),
            _ => self.partial_reply.push(b'?'),
        }
        None
    }

    pub fn traffic(&self) -> &Arc<VecDeque<Traffic>> {
        &self.traffic
    }

    fn log(&mut self, sent: bool, text: &str) {
        let traffic = Arc::make_mut(&mut self.traffic);
        if traffic.len() == TRAFFIC_LINES {
            traffic.pop_front();
        }
        traffic.push_back(Traffic { sent, text: text.into() });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_waits_for_room_and_a_hold_does_not() {
        let mut link = Link::new(10 + SPARE_BYTES);
        assert!(link.try_send("G1X1F60"));
        assert!(!link.try_send("Y2"), "8 + 3 bytes would overrun the board");
        link.send_urgent(b'!');
        assert_eq!(link.take_output(), b"!G1X1F60\n");

        assert!(link.count_answer());
        assert!(link.try_send("Y2"));
    }

    #[test]
    fn an_escape_sequence_from_the_board_is_defused() {
        let mut link = Link::new(128);
        let lines: Vec<_> = b"[MSG:\x1b[2J]\r\n".iter().filter_map(|&byte| link.receive(byte)).collect();
        assert_eq!(lines, ["[MSG:?[2J]"]);
    }
}
