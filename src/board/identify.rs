//! A short visit to a board, only to ask who it is.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::{Board, Event, Identity, Incoming, LinkFault, OnBusy, Overrides, Port};
use crate::alarm::Alarm;

const TICK: Duration = Duration::from_millis(10);

/// Blocks until the board is known or `called_off` is set. The port is closed again on return.
pub fn identify(port: &str, baud: u32, called_off: &AtomicBool) -> Result<Option<Arc<Identity>>, Alarm> {
    let (deliver, incoming) = mpsc::channel();
    let port =
        Port::open(port, baud, move |what| drop(deliver.send(what))).map_err(|error| Alarm::new("PORT", error))?;
    let (mut board, began) = (Board::new(Duration::ZERO, OnBusy::Leave, Overrides::default()), Instant::now());
    while !called_off.load(Ordering::Relaxed) {
        for what in incoming.recv_timeout(TICK).into_iter().chain(incoming.try_iter()) {
            match what {
                Incoming::Bytes(bytes) => board.handle_bytes(began.elapsed(), &bytes),
                Incoming::Closed(reason) => return Err(Alarm::new("LINK", LinkFault::Dropped { reason })),
            }
        }
        board.handle_time(began.elapsed());
        port.write(board.take_output());
        while let Some(event) = board.poll_event() {
            match event {
                Event::Ready(identity, _) => return Ok(Some(identity)),
                Event::Failed(fault) => return Err(Alarm::new("LINK", fault)),
                _ => {}
            }
        }
    }
    Ok(None)
}
