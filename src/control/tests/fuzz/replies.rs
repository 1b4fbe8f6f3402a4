//! The real control behind a link that spoils the simulator's replies, from the greeting on.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::Duration;

use fastrand::Rng;

use super::mutate::{mutate, pick};
use super::{Attempt, assert_plain_numbers, fuzz};
use crate::control::bench::{Bench, mill};
use crate::control::{Adjust, Command, JogKey, KeyPhase, Mode, Overridable, RestartAt};
use crate::geometry::Axis;
use crate::machine::Firmware;
use crate::sim::{Fault, SimConfig, setting};

const JOB: &str = "G21 G90 M03 S5000\nG91 G01 X-2. F900.\nG02 X-2. I-1.\nG31 Z-1.\nG04 P100\nM08\nG00 Y-3.\nM30\n";
/// The control wakes a few hundred times a second. Thousands mean that it spins.
const MOST_STEPS_A_SECOND: f64 = 20_000.0;
const MOST_BYTES_SENT: usize = 1 << 20;

#[rustfmt::skip]
const VOCABULARY: &[&str] = &[
    "<", ">", "|", ":", ",", "[", "]", "$", "=", " ", "Idle", "Run", "Hold:0", "Hold:1", "Jog", "Home", "Alarm", "Door:1",
    "Door:3", "Check", "Sleep", "Tool", "MPos", "WPos", "|WCO:1,2,3", "|Pn:XYZPDHRS", "|Ov:0,0,0", "|FS:1", "|H:0", ",0",
    "ABCUVW", "G20", "G7", "G51", "G96", "G91", "PRB", "OPT", "AXS", "TLO", "G92",
];
#[rustfmt::skip]
const UNASKED: &[&str] = &[
    "ok", "error:9", "error:0", "ALARM:1", "ALARM:5", "ALARM:99", "Grbl 1.1h ['$' for help]", "Grbl 0.9j", "GrblHAL 1.1f",
    "Grbl 3.7 [FluidNC v3.7.8 (wifi) '$' for help]", "[MSG:Reset to continue]", "[MSG:Pgm End]", "[PRB:1,2,3:1]",
    "[OPT:V,15,128]", "[AXS:6:XYZABC]", "[GC:G1 G55 G18 G20 G91 G93 M3 M8 T1 F1 S1]", "[VER:1.1f.2020:]", "$13=1",
    "$110=500", "$N0=G20", ">G20:ok", "<Run|WPos:1,2,3|WCO:4,5,6>",
];

struct Link {
    rng: Rng,
    /// One line in so many is spoilt by chance, and one in so many always and in the same way, as by odd firmware.
    noise: u32,
    lies: u32,
    salt: u64,
}

impl Link {
    fn spoil(&mut self, line: &[u8]) -> Vec<u8> {
        let mut line = line.to_vec();
        let steady = &mut Rng::with_seed(BuildHasherDefault::<DefaultHasher>::new().hash_one((&line, self.salt)));
        if !line.starts_with(b"ok") && steady.u32(..self.lies) == 0 {
            mutate(steady, &mut line, VOCABULARY);
        }
        if self.rng.u32(..self.noise) == 0 {
            if self.rng.bool() {
                line.extend(pick(&mut self.rng, UNASKED).bytes().chain(*b"\r\n"));
            }
            (0..self.rng.u8(..3)).for_each(|_| mutate(&mut self.rng, &mut line, VOCABULARY));
        }
        line
    }

    /// Returns what the control was given.
    fn carry(&mut self, bench: &mut Bench, seconds: f64) -> Vec<u8> {
        let (end, mut steps, mut given) = (bench.now + Duration::from_secs_f64(seconds), 0.0, Vec::new());
        while bench.now < end {
            let events = bench.control.next_deadline().into_iter().chain(bench.sim.next_event());
            bench.now = events.fold(end, Duration::min).max(bench.now);
            bench.sim.advance(bench.now);
            for line in bench.sim.take_output().split_inclusive(|&byte| byte == b'\n') {
                let line = self.spoil(line);
                bench.control.handle_bytes(bench.now, &line);
                given.extend(line);
            }
            bench.step(bench.now);
            steps += 1.0;
            assert!(steps < 500.0 + MOST_STEPS_A_SECOND * seconds, "the control spins in {:?}", bench.state());
        }
        given
    }
}

fn commands(rng: &mut Rng) -> Vec<Command> {
    let key = JogKey { axis: *pick(rng, &[Axis::X, Axis::Z]), positive: rng.bool() };
    match rng.u8(..16) {
        0..=3 => vec![Command::SetMode(Mode::Auto), Command::CycleStart],
        4 => vec![Command::FeedHold],
        5 | 6 => vec![Command::Reset],
        7 => vec![Command::SetMode(Mode::Jog), Command::Jog(key, KeyPhase::Typed)],
        8 => vec![Command::SetMode(Mode::Jog), Command::Steer(key, 1.0)],
        9 => vec![Command::SetMode(Mode::Jog), pick(rng, &[Command::Home, Command::GoToZero]).clone()],
        10 => vec![Command::ConfirmPosition, Command::ImportBoardOffsets],
        11 => vec![Command::Override(*pick(rng, &[Overridable::Feed, Overridable::Spindle]), Adjust::Up)],
        12 => vec![Command::Console((*pick(rng, &["$$", "$#", "$I", "$13=1"])).to_owned())],
        13 => vec![Command::PrepareRestart(RestartAt::Recorded), Command::CycleStart],
        14 => vec![Command::PrepareOutline, Command::CycleStart],
        _ => Vec::new(),
    }
}

fn run_seed(seed: u64, attempt: &Attempt) {
    let rng = &mut Rng::with_seed(seed);
    let mut profile = mill();
    profile.sim.firmware = *pick(rng, &[Firmware::Grbl, Firmware::GrblHal, Firmware::FluidNc]);
    profile.spindle.spin_up_seconds = 0.1;
    let mut board = SimConfig::from_profile(&profile);
    board.set(setting::STATUS_MASK, rng.u8(..4).into());
    // Without axes in the profile, the board's own word for its limits and rates counts.
    if rng.bool() {
        profile.axes.clear();
    }
    let mut bench = Bench::with(profile, |config| *config = board);
    bench.select(JOB);
    let (noise, lies) = *pick(rng, &[(3, 3), (20, 1000), (200, 30), (u32::MAX, 5), (u32::MAX, 20)]);
    let mut link = Link { rng: rng.fork(), noise, lies, salt: seed };
    let mut journal = String::new();
    if rng.u8(..4) > 0 {
        bench.send(Command::Disconnect);
        bench.send(Command::Connect(None));
    }
    for _ in 0..8 {
        let given = link.carry(&mut bench, 0.1 + rng.f64() * 1.5);
        let commands = commands(rng);
        journal += &format!("{}\n{:?}: {commands:?}\n", given.escape_ascii(), bench.state());
        attempt.note(journal.clone());
        commands.into_iter().for_each(|command| bench.send(command));
        if rng.u8(..30) == 0 {
            bench.sim.inject(Fault::PowerCycle);
        }
        let readout = bench.snapshot().readout;
        assert!(readout.machine.is_finite() && readout.feed.is_finite(), "the readout is no number");
        assert!(bench.sent.len() < MOST_BYTES_SENT, "the control floods the board");
    }
    assert_plain_numbers(&String::from_utf8_lossy(&bench.sent));
}

#[test]
fn board() {
    fuzz(0..40, run_seed);
}
