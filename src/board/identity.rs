//! What a board says about itself, and the machine that follows from it.

use std::collections::BTreeMap;
use std::time::Duration;

use super::reply::{Reply, number, numbers};
use crate::geometry::{Axis, AxisSet, Position, Units};
use crate::machine::{Drive, Firmware, Kind, Profile, Rig};

const REPORT_INCHES: u16 = 13;
const SOFT_LIMITS: u16 = 20;
const HARD_LIMITS: u16 = 21;
const HOMING: u16 = 22;
const HOMING_DIRECTIONS: u16 = 23;
const PULL_OFF: u16 = 27;
const SPINDLE_MODE: u16 = 32;

/// The answers to `$I`, `$$`, `$#`, `$G` and `$N`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Identity {
    /// `[KEY:value]` lines by key.
    facts: BTreeMap<String, String>,
    settings: BTreeMap<u16, String>,
    /// Start-up lines and FluidNC's paths.
    named_settings: BTreeMap<String, String>,
    mode_cancels: String,
}

impl Identity {
    pub(super) fn learn(&mut self, reply: &Reply<'_>) {
        const MOST_LINES: usize = 2000;
        if self.facts.len() + self.settings.len() + self.named_settings.len() >= MOST_LINES {
            return;
        }
        match *reply {
            Reply::Bracketed("MSG" | "PRB" | "FREE MEMORY", _) => {}
            // Only these matter, and the rest changes with every job.
            Reply::Bracketed("GC", modes) => {
                let system = modes.split(' ').find(|code| ("G54".."G60").contains(code) && code.len() > 2);
                self.facts.insert("GC".to_owned(), system.unwrap_or("G54").to_owned());
                let in_force = |code: &str| modes.split(' ').any(|word| word.split(':').next() == Some(code));
                let cancels =
                    [("G7", "G8"), ("G51", "G50"), ("G96", "G97")].into_iter().filter(|(code, _)| in_force(code));
                self.mode_cancels = cancels.map(|(_, cancel)| cancel).collect();
            }
            Reply::Bracketed(key, value) => drop(self.facts.insert(key.to_owned(), value.to_owned())),
            Reply::Setting(key, value) => match key.parse() {
                Ok(number) => drop(self.settings.insert(number, value.to_owned())),
                Err(_) => drop(self.named_settings.insert(key.to_owned(), value.to_owned())),
            },
            _ => {}
        }
    }

    /// The question to ask after `asked` others, given the answers so far.
    pub(super) fn question(&self, asked: usize) -> Option<String> {
        if let Some(common) = ["$I", "$$", "$#", "$G"].get(asked) {
            return Some((*common).to_owned());
        }
        let mut own = match self.firmware() {
            Firmware::Grbl => vec!["$N".to_owned()],
            Firmware::GrblHal => vec!["$N".to_owned(), "$I+".to_owned()],
            Firmware::FluidNc => {
                let general =
                    ["junction_deviation_mm", "arc_tolerance_mm", "planner_blocks"].map(|key| format!("$/{key}"));
                let homing = self.axes().into_iter().flat_map(|axis| {
                    ["mpos_mm", "positive_direction"].map(|key| format!("${}", homing_path(axis, key)))
                });
                general.into_iter().chain(homing).chain(["$13".to_owned()]).collect()
            }
        };
        (asked - 4 < own.len()).then(|| own.swap_remove(asked - 4))
    }

    pub(super) fn is_complete(&self) -> bool {
        self.facts.contains_key("VER") && self.setting(110).is_some() && !self.axes().is_empty()
    }

    pub fn firmware(&self) -> Firmware {
        if self.fact("VER").contains("FluidNC") {
            Firmware::FluidNc
        } else if self.fact("FIRMWARE").contains("grblHAL") || self.settings.contains_key(&398) {
            Firmware::GrblHal
        } else {
            Firmware::Grbl
        }
    }

    /// `Grbl 1.1h.20190830`.
    pub fn title(&self) -> String {
        let version = self.fact("VER").split(':').next().unwrap_or_default();
        match self.firmware() {
            Firmware::Grbl => format!("Grbl {version}"),
            Firmware::GrblHal => format!("grblHAL {version}"),
            Firmware::FluidNc => version[version.find("FluidNC").unwrap_or(0)..].to_owned(),
        }
    }

    pub fn settings(&self) -> &BTreeMap<u16, String> {
        &self.settings
    }

    pub fn has_soft_limits(&self) -> bool {
        self.flag(SOFT_LIMITS, 0)
    }

    pub fn has_hard_limits(&self) -> bool {
        self.flag(HARD_LIMITS, 0)
    }

    /// The lines that the board runs by itself after each reset and homing.
    pub fn startup_lines(&self) -> impl Iterator<Item = &str> {
        let lines = self.named_settings.iter().filter(|(key, line)| key.starts_with('N') && !line.is_empty());
        lines.map(|(_, line)| line.as_str())
    }

    /// The board's own G54 to G59, as 1 to 6.
    pub fn work_offset(&self, number: u8) -> Position {
        self.offset(&format!("G{}", 53 + number))
    }

    pub(super) fn offset_in_force(&self) -> Position {
        let tool = match numbers(self.fact("TLO")).as_deref() {
            Some(&[length]) => Position::ZERO.with(Axis::Z, length * self.report_units().mm()),
            _ => self.offset("TLO"),
        };
        self.offset(self.fact("GC")) + self.offset("G92") + tool
    }

    pub(super) fn report_units(&self) -> Units {
        let named = self.named_settings.get("Report/Inches").is_some_and(|value| value != "0");
        if named || self.flag(REPORT_INCHES, 0) { Units::Inch } else { Units::Mm }
    }

    /// Coordinates as the board reports them, in millimetres. Axes past the sixth are left out.
    pub(super) fn position(&self, values: &[f64]) -> Option<Position> {
        let (axes, units) = (self.axes(), self.report_units());
        let place = |position: Position, (&axis, value): (&Axis, &f64)| position.with(axis, value * units.scale(axis));
        (values.len() >= axes.len()).then(|| axes.iter().zip(values).fold(Position::ZERO, place))
    }

    pub(super) fn rx_bytes(&self) -> usize {
        let stock = self.firmware().stock_buffers().1;
        match (self.firmware(), self.option(2)) {
            (Firmware::FluidNc, _) | (_, None) => stock,
            (Firmware::GrblHal, Some(size)) => size - 1,
            (Firmware::Grbl, Some(size)) => size,
        }
    }

    /// The board's numbers, made stricter by the profile's where it has any.
    pub fn rig(&self, profile: &Profile) -> Rig {
        let firmware = self.firmware();
        let (stock_blocks, _, longest_line) = firmware.stock_buffers();
        let wanted = |axis: &Axis| match profile.kind {
            _ if !profile.axes.is_empty() => profile.axes.contains_key(axis),
            Kind::Lathe => *axis != Axis::Y,
            Kind::Mill => true,
        };
        let mut rig = Rig::from_profile(profile);
        rig.firmware = Some(firmware);
        rig.axes = self.axes().into_iter().filter(wanted).collect::<AxisSet>();
        rig.homing = self.flag(HOMING, 0);
        for (index, axis) in (0..).zip(self.axes()) {
            rig.drives[axis as usize] = self.drive(index, axis, profile, rig.drive(axis));
        }
        let (board_min, board_max) = (self.setting(31).unwrap_or(0.0), self.positive(30).unwrap_or(1000.0));
        rig.spindle.max_rpm = profile.spindle.max_rpm.map_or(board_max, |rpm| rpm.min(board_max));
        rig.spindle.min_rpm = rig.spindle.min_rpm.max(board_min).min(rig.spindle.max_rpm);
        rig.spindle.encoder = self.fact("NEWOPT").split(',').any(|option| option == "SS");
        rig.spindle.laser = self.setting(SPINDLE_MODE) == Some(1.0);
        rig.mist = self.has_option('M');
        let named = |path| self.named_number(path).filter(|value| *value > 0.0);
        rig.junction_deviation = self.positive(11).or(named("/junction_deviation_mm")).unwrap_or(0.01);
        rig.arc_tolerance = self.positive(12).or(named("/arc_tolerance_mm")).unwrap_or(0.002);
        let named_blocks = named("/planner_blocks").map(|blocks| (blocks as usize).clamp(3, 1000) - 1);
        rig.planner_blocks = self.option(1).or(named_blocks).unwrap_or(stock_blocks);
        rig.rx_bytes = self.rx_bytes();
        rig.longest_line = longest_line;
        rig.mode_cancels.clone_from(&self.mode_cancels);
        rig
    }

    fn drive(&self, index: u16, axis: Axis, profile: &Profile, fallback: &Drive) -> Drive {
        let given = profile.axes.get(&axis).copied().unwrap_or_default();
        let travel = match (self.travel(index, axis), given.travel) {
            (Some([low, high]), Some([from, to])) if from.max(low) < to.min(high) => {
                Some([from.max(low), to.min(high)])
            }
            (board, given) => given.or(board),
        };
        let board_rate = self.positive(110 + index).unwrap_or(fallback.max_rate);
        Drive {
            travel: travel.filter(|_| self.flag(HOMING, 0)),
            max_rate: given.max_rate.map_or(board_rate, |rate| rate.min(board_rate)),
            acceleration: self.positive(120 + index).unwrap_or(fallback.acceleration),
            steps_per_unit: self.positive(100 + index).unwrap_or(fallback.steps_per_unit),
        }
    }

    /// A rotary axis turns without end unless the profile says otherwise.
    fn travel(&self, index: u16, axis: Axis) -> Option<[f64; 2]> {
        let span = self.positive(130 + index).filter(|_| !axis.is_rotary())?;
        if self.firmware() == Firmware::FluidNc {
            let switch = self.named_number(&homing_path(axis, "mpos_mm")).unwrap_or(0.0);
            let direction = self.named_settings.get(&homing_path(axis, "positive_direction"));
            let homes_negative = direction.is_some_and(|value| value == "false");
            return Some(if homes_negative { [switch, switch + span] } else { [switch - span, switch] });
        }
        let homes_negative = self.flag(HOMING_DIRECTIONS, index);
        let zero_at_home = self.has_option('Z') || (self.firmware() == Firmware::GrblHal && self.flag(HOMING, 3));
        // Going all the way back to the switch would trip it.
        let margin =
            if self.has_hard_limits() { self.setting(PULL_OFF).unwrap_or(0.0).clamp(0.0, span / 4.0) } else { 0.0 };
        Some(match (zero_at_home, homes_negative) {
            (true, true) => [0.0, span - margin],
            (true, false) => [margin - span, 0.0],
            (false, _) => [margin - span, -margin],
        })
    }

    /// In the order of the board's reports.
    fn axes(&self) -> Vec<Axis> {
        match self.fact("AXS").split_once(':') {
            Some((_, letters)) => letters.chars().map_while(Axis::from_letter).collect(),
            None => {
                let count = numbers(self.fact("G54")).map_or(0, |values| values.len());
                Axis::ALL.into_iter().take(count).collect()
            }
        }
    }

    fn offset(&self, key: &str) -> Position {
        numbers(self.fact(key)).and_then(|values| self.position(&values)).unwrap_or_default()
    }

    fn fact(&self, key: &str) -> &str {
        self.facts.get(key).map_or("", String::as_str)
    }

    fn has_option(&self, letter: char) -> bool {
        self.fact("OPT").split(',').next().is_some_and(|letters| letters.contains(letter))
    }

    fn option(&self, index: usize) -> Option<usize> {
        self.fact("OPT").split(',').nth(index)?.parse().ok().filter(|size| (2..=65_536).contains(size))
    }

    /// Twice what every axis needs to cross its travel at the seek rate, and half a minute for the slow approaches.
    pub fn longest_homing(&self) -> Duration {
        const UNKNOWN: Duration = Duration::from_secs(600);
        let travel: f64 = (130..=135).filter_map(|key| self.setting(key)).sum();
        let seconds = self.setting(25).map(|rate| 30.0 + 2.0 * 60.0 * travel / rate);
        seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).unwrap_or(UNKNOWN)
    }

    fn setting(&self, key: u16) -> Option<f64> {
        number(self.settings.get(&key)?)
    }

    fn positive(&self, key: u16) -> Option<f64> {
        self.setting(key).filter(|value| *value > 0.0)
    }

    fn named_number(&self, path: &str) -> Option<f64> {
        number(self.named_settings.get(path)?)
    }

    fn flag(&self, key: u16, bit: u16) -> bool {
        self.setting(key).is_some_and(|value| (value as u32 >> bit) & 1 == 1)
    }
}

fn homing_path(axis: Axis, key: &str) -> String {
    format!("/axes/{}/homing/{key}", axis.letter().to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn identity(lines: &str) -> Identity {
        let mut identity = Identity::default();
        lines.split(';').for_each(|line| identity.learn(&Reply::parse(line)));
        identity
    }

    const ROUTER: &str = "[VER:1.1h.20190830:];[OPT:V,15,128];[G54:0,0,0];$22=1;$27=2;$110=3000;$130=300;$131=200";

    #[test]
    fn travel_is_negative_and_stops_short_of_live_switches() {
        let travel =
            |extra: &str| identity(&format!("{ROUTER};{extra}")).rig(&Profile::default()).drive(Axis::X).travel;
        assert_eq!(travel("$21=0"), Some([-300.0, 0.0]));
        assert_eq!(travel("$21=1"), Some([-298.0, -2.0]));
        assert_eq!(travel("[OPT:VZ,15,128];$23=1"), Some([0.0, 300.0]));
        assert_eq!(travel("$22=0"), None);
    }

    #[test]
    fn fluidnc_puts_its_switch_anywhere() {
        let board = identity(
            "[VER:4.0 FluidNC v4.0.5:];[G54:0,0,0];$22=1;$110=5000;$130=400;\
             $/axes/x/homing/mpos_mm=-10;$/axes/x/homing/positive_direction=false",
        );
        assert_eq!(board.title(), "FluidNC v4.0.5");
        assert_eq!(board.rig(&Profile::default()).drive(Axis::X).travel, Some([-10.0, 390.0]));
    }

    #[test]
    fn inch_reports_leave_degrees_alone_and_follow_the_axis_letters() {
        let board = identity("[VER:1.1f:];[FIRMWARE:grblHAL];[AXS:4:XYZC];$13=1");
        assert_eq!(board.position(&[1.0, 0.0, -2.0, 90.0]), Some(Position([25.4, 0.0, -50.8, 0.0, 0.0, 90.0])));
    }

    #[test]
    fn the_offset_in_force_adds_the_work_system_g92_and_the_tool() {
        let board = identity(&format!("{ROUTER};[G55:-10,-20,-30];[G92:1,0,0];[TLO:5];[GC:G0 G55 G17 G21]"));
        assert_eq!(board.offset_in_force(), Position::xyz(-9.0, -20.0, -25.0));
    }
}
