//! Memory and disk through 24 simulated hours of a bar-feed loop, on the real panel.

#[path = "../tests/e2e/terminal.rs"]
#[expect(dead_code, reason = "the end-to-end tests use the rest")]
mod terminal;

use std::fs;
use std::path::Path;
use std::time::Instant;

use terminal::Terminal;

const HOURS: u32 = 24;
/// Tab goes round the pages.
const PAGES: usize = 6;

const TURRET: &str = "O9001\nG53 G00 X-20. Z-200.\nG04 P800\nM99\n";
/// M10 and M11 earn a warning on this lathe, and so does M99.
const PART: &str = "O2002 (SPACER)\nG21 G18 G40 G99 G54\nG50 S3000\nM11\nG04 X2.\nM10\n\
    T0101\nG96 S180 M03\nG00 X44. Z2. M08\nG71 U1.5 R0.5\nG71 P10 Q20 U0.4 W0.1 F0.25\n\
    N10 G00 X24.\nG01 Z-10. F0.1\nG02 X32. Z-14. R4.\nN20 G01 X42.\nG70 P10 Q20\nG00 X100. Z80.\n\
    T0202\nG00 X44. Z-16.\nG01 X2. F0.08\nG00 X100.\nZ80. M09\n\
    #500=#500+1\n#[501+[#500 MOD 20]]=#5001\nPOPEN\nDPRNT[PART*#500[60]]\nDPRNT[X*#5001[33]*Z*#5003[33]]\nPCLOS\nM99\n";

/// Of a line such as `VmRSS:  9000 kB`.
fn resident_kib(process: u32) -> f64 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).expect("this benchmark needs Linux");
    status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next()?.parse().ok()).unwrap()
}

/// A file that is being written has a hidden name until it is whole.
fn bytes_in(folder: &Path) -> u64 {
    let entries = fs::read_dir(folder).unwrap().flatten();
    let size = |entry: fs::DirEntry| {
        let facts = entry.metadata().ok().filter(|_| !entry.file_name().to_string_lossy().starts_with('.'))?;
        Some(if facts.is_dir() { bytes_in(&entry.path()) } else { facts.len() })
    };
    entries.filter_map(size).sum()
}

fn word_after<'a>(screen: &'a str, label: &str) -> Option<&'a str> {
    screen.split_once(label)?.1.split([' ', '│']).next()
}

/// By the run's own clock.
fn hours_run(screen: &str) -> u32 {
    let time: Vec<_> = word_after(screen, "Time ").unwrap_or_default().split(':').collect();
    if let [hours, _, _] = time[..] { hours.parse().unwrap_or(0) } else { 0 }
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let profile = include_str!("../machines/lathe.toml").replace("[m_codes]", "[m_codes]\n6 = { macro = \"9001\" }");
    for (name, text) in [("bar.toml", &*profile), ("O9001.nc", TURRET), ("part.nc", PART)] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let arguments = ["part.nc", "--machine", "bar.toml", "--sim-speed", "0"];
    let mut panel = Terminal::open(folder.path(), (160, 48), &arguments, &[]);
    panel.shows("AUTO  IDLE").shows("Checked: ").send("\x12");
    let (started, mut first) = (Instant::now(), None);
    for hour in 1..=HOURS {
        // Each page is drawn, so that whatever it keeps is counted.
        for _ in 0..PAGES {
            let before = panel.screen().contents();
            panel.send("\t").until("another page", |screen| screen != before);
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
        let screen = panel.until(&format!("hour {hour}"), |screen| hours_run(screen) >= hour);
        let now = (resident_kib(panel.process()), bytes_in(folder.path()) as f64);
        let (memory, disk) = *first.get_or_insert(now);
        println!(
            "Hour {:>2}: {:>5} parts, {:5.1} MiB resident ({:.2} of the first), {:5.1} KiB of data ({:.2})",
            hours_run(&screen),
            word_after(&screen, "Parts ").unwrap_or_default(),
            now.0 / 1024.0,
            now.0 / memory,
            now.1 / 1024.0,
            now.1 / disk,
        );
    }
    println!("That took {:.0} s.", started.elapsed().as_secs_f64());
}
