/// Percentages.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Overrides {
    pub feed: u16,
    pub rapid: u16,
    pub spindle: u16,
}

impl Default for Overrides {
    fn default() -> Self {
        Self { feed: 100, rapid: 100, spindle: 100 }
    }
}

impl Overrides {
    /// Moves one step towards `wanted`, and gives the bytes that make the board do the same.
    /// Grbl merges repeated bytes, so each step waits for a report.
    pub(super) fn step_towards(&mut self, wanted: Self) -> impl Iterator<Item = u8> + use<> {
        let rapid = (self.rapid != wanted.rapid).then_some(match wanted.rapid {
            25 => 0x97,
            50 => 0x96,
            _ => 0x95,
        });
        self.rapid = wanted.rapid;
        [step(&mut self.feed, wanted.feed, 0x90), rapid, step(&mut self.spindle, wanted.spindle, 0x99)]
            .into_iter()
            .flatten()
    }
}

/// The bytes after `normal` add ten and take ten.
fn step(percent: &mut u16, wanted: u16, normal: u8) -> Option<u8> {
    let (byte, next) = match *percent {
        now if now == wanted => return None,
        now if wanted == 100 || !now.is_multiple_of(10) || now > 200 => (normal, 100),
        now if now < wanted => (normal + 1, now + 10),
        now => (normal + 2, now - 10),
    };
    *percent = next;
    Some(byte)
}
