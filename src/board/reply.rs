//! One line from the board, taken apart. Numbers are still in the board's report units and axis order.

use super::{Activity, Overrides};

#[derive(Debug, Clone, PartialEq)]
pub enum Reply<'a> {
    Ok,
    Error(u16),
    Alarm(u16),
    /// What follows the firmware's name: `1.1h ['$' for help]`.
    Greeting(&'a str),
    Report(Report),
    /// A status report that does not hold together.
    BrokenReport,
    /// `[KEY:value]`.
    Bracketed(&'a str, &'a str),
    /// `$key=value`.
    Setting(&'a str, &'a str),
    /// An empty line, or the result of a start-up line.
    Chatter,
    Unknown,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Report {
    pub activity: Activity,
    pub coordinates: Vec<f64>,
    /// `WPos` rather than `MPos`.
    pub in_work_coordinates: bool,
    pub work_offset: Option<Vec<f64>>,
    pub feed: Option<f64>,
    pub rpm: Option<f64>,
    pub overrides: Option<Overrides>,
    pub pins: String,
    pub homed: Option<bool>,
}

impl<'a> Reply<'a> {
    pub fn parse(line: &'a str) -> Self {
        let line = line.trim();
        let numbered = |prefix| line.strip_prefix(prefix).and_then(|number| number.parse().ok());
        if line == "ok" {
            Self::Ok
        } else if let Some(number) = numbered("error:") {
            Self::Error(number)
        } else if let Some(number) = numbered("ALARM:") {
            Self::Alarm(number)
        } else if line.starts_with('<') || line.ends_with('>') {
            Report::parse(line).map_or(Self::BrokenReport, Self::Report)
        } else if let Some(inside) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            let (key, value) = inside.split_once(':').unwrap_or((inside, ""));
            Self::Bracketed(key, value)
        } else if let Some((key, value)) = line.strip_prefix('$').and_then(|rest| rest.split_once('=')) {
            Self::Setting(key, value)
        } else if let Some(version) = greeting(line) {
            Self::Greeting(version)
        } else if line.is_empty() || line.starts_with('>') {
            Self::Chatter
        } else {
            Self::Unknown
        }
    }
}

/// Noise from a rebooting chip may stand before the name.
fn greeting(line: &str) -> Option<&str> {
    ["GrblHAL ", "Grbl ", "FluidNC "].iter().find_map(|name| Some(line.split_once(name)?.1))
}

pub fn numbers(list: &str) -> Option<Vec<f64>> {
    list.split(',').map(number).collect()
}

/// Only plain decimals: a garbled `1e9` or `inf` is no position.
pub fn number(text: &str) -> Option<f64> {
    let plain = text.len() <= 16 && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-'));
    text.parse().ok().filter(|_| plain)
}

impl Report {
    fn parse(line: &str) -> Option<Self> {
        let mut fields = line.strip_prefix('<')?.strip_suffix('>')?.split('|');
        let mut report = Self { activity: Activity::parse(fields.next()?)?, ..Self::default() };
        for (key, value) in fields.filter_map(|field| field.split_once(':')) {
            match key {
                "MPos" | "WPos" => {
                    report.coordinates = numbers(value)?;
                    report.in_work_coordinates = key == "WPos";
                }
                "WCO" => report.work_offset = Some(numbers(value)?),
                "F" | "FS" => {
                    let values = numbers(value)?;
                    report.feed = values.first().copied();
                    // A third value is the measured speed.
                    report.rpm = values.get(1..).and_then(<[f64]>::last).copied();
                }
                "Ov" => {
                    let [feed, rapid, spindle] = numbers(value)?[..] else { return None };
                    report.overrides =
                        Some(Overrides { feed: feed as u16, rapid: rapid as u16, spindle: spindle as u16 });
                }
                "Pn" => report.pins = value.chars().filter(char::is_ascii_alphanumeric).collect(),
                "H" => report.homed = Some(value.starts_with('1')),
                _ => {}
            }
        }
        (!report.coordinates.is_empty()).then_some(report)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_report_gives_its_known_fields_and_skips_the_rest() {
        let line = "<Hold:1|WPos:1.5,-2.000,0.000|Bf:9,100|FS:300,800,795|Sc:|Pn:XP|Ov:120,50,100|H:1,7>";
        let expected = Report {
            activity: Activity::Slowing,
            coordinates: vec![1.5, -2.0, 0.0],
            in_work_coordinates: true,
            work_offset: None,
            feed: Some(300.0),
            rpm: Some(795.0),
            overrides: Some(Overrides { feed: 120, rapid: 50, spindle: 100 }),
            pins: "XP".to_owned(),
            homed: Some(true),
        };
        assert_eq!(Reply::parse(line), Reply::Report(expected));
    }

    #[test]
    fn a_damaged_report_is_never_half_believed() {
        for line in ["<Idle|MPos:1.0,2e9,3.0>", "<Idle|MPos:1.0,2.0,3.0", "<Idel|MPos:1,2,3>", "<Idle|FS:0,0>"] {
            assert_eq!(Reply::parse(line), Reply::BrokenReport, "{line}");
        }
    }

    #[test]
    fn the_result_of_a_start_up_line_is_no_acknowledgement() {
        assert_eq!(Reply::parse(">G20G91:ok"), Reply::Chatter);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_report_that_is_believed_has_finite_coordinates(fields in "[MWPosCOvF:|,.0-9einf-]{0,40}") {
            if let Reply::Report(report) = Reply::parse(&format!("<Run|MPos:1{fields}>")) {
                prop_assert!(report.coordinates.iter().all(|value| value.is_finite()));
            }
        }
    }
}
