//! The guide that sets up a machine, against simulated boards on pseudo-terminals.

use std::fs;
use std::io::Write;
use std::path::Path;

use serialport::{SerialPort, TTYPort};
use tempfile::TempDir;

use crate::operator::*;
use crate::sim::{Simulator, on_network, signal, visit};
use crate::terminal::Terminal;

const JOB: &str = "O1\nG21 G90 G54 G01 X-2. F3000.\nM30\n";
const CLEAR: &str = "\x15";
const TWIN: &str = "[axes]\nX = { travel = [-310, 0], max_rate = 4100 }\nY = { travel = [-220, 0] }\n\
    Z = { travel = [-90, 0], acceleration = 150, steps_per_unit = 400 }\n[spindle]\nmin_rpm = 6000\nmax_rpm = 18000\n";

fn board(folder: &TempDir, options: &[&str]) -> Simulator {
    Simulator::start_with(&folder.path().join("board"), options).0
}

/// On the bare console.
fn guide(folder: &TempDir, options: &[&str]) -> Terminal {
    Terminal::open(folder.path(), (80, 24), &[&["setup"], options].concat(), &[("TERM", "linux")])
}

fn text(folder: &TempDir, file: &str) -> String {
    fs::read_to_string(folder.path().join(file)).unwrap()
}

impl Terminal {
    fn is_reading(&self) -> bool {
        self.screen().contents().contains("Reading the board")
    }

    #[track_caller]
    fn types_port(&mut self, port: &str) -> &mut Self {
        self.shows("Which port").send(END).send("\r").shows("Type the port").send(CLEAR).send(port).send("\r")
    }

    #[track_caller]
    fn names(&mut self, name: &str) -> &mut Self {
        self.shows("Is this your machine?").send("\r").shows("machine called?").send(CLEAR).send(name).send("\r")
    }
}

#[test]
fn each_firmware_is_read_saved_and_opened_by_default() {
    for (firmware, title) in [("grbl", "Grbl 1.1h"), ("grblhal", "grblHAL"), ("fluidnc", "FluidNC")] {
        let folder = workshop(JOB);
        let twin = folder.path().join("twin.toml");
        fs::write(&twin, TWIN).unwrap();
        fs::write(folder.path().join("settings.toml"), "# For the sun\ntheme = \"daylight\"\n").unwrap();
        let _board = board(&folder, &["--firmware", firmware, "--machine", twin.to_str().unwrap()]);
        let mut guide = guide(&folder, &[]);
        guide.types_port("board").reads(&format!("Firmware {title}")).reads("Homing on; soft limits on");
        guide.reads("X -310 0 4100 500 1000").reads("Z -90 0 10000 150 400").reads("to 18000 rpm");
        guide.send(DOWN).send(RIGHT).shows("← fanuc-mill →").send(DOWN).send(LEFT).shows("← inch →");
        assert_eq!(guide.reads("X -12.205 0").names("shop router").ends(), 0);

        assert_eq!(text(&folder, "settings.toml"), "# For the sun\ntheme = \"daylight\"\nmachine = \"shop-router\"\n");
        let written = text(&folder, "machines/shop-router.toml");
        let profile: toml::Table = toml::from_str(&written).unwrap();
        assert!(written.starts_with("# ") && Path::new(profile["port"].as_str().unwrap()).is_absolute());
        assert_eq!(profile["axes"]["X"]["travel"].to_string(), "[-310, 0]");
        assert_eq!(profile["sim"]["firmware"].as_str(), Some(firmware));
        assert!(visit(&folder.path().join("board"), "?", "<").contains("|MPos:0.000,0.000,0.000|"));

        let mut panel = Terminal::panel(&folder, &[]);
        panel.shows("shop-router (board)   fanuc-mill").lacks("No machine is set up").send(START).reads("X -0.0787");
    }
}

#[test]
fn a_board_on_the_network_is_saved_by_its_address() {
    let folder = workshop(JOB);
    let _board = board(&folder, &["--firmware", "fluidnc"]);
    let port = format!("tcp://{}", on_network(folder.path().join("board")));
    assert_eq!(guide(&folder, &[]).types_port(&port).shows("FluidNC").names("laser").ends(), 0);
    assert!(text(&folder, "machines/laser.toml").contains(&format!("\nport = \"{port}\"\n")));
}

#[test]
fn a_board_is_only_asked_and_never_told() {
    let folder = workshop(JOB);
    let _board = board(&folder, &[]);
    let (mut near, far) = TTYPort::pair().unwrap();
    let link = folder.path().join("board");
    let mut wire = serialport::new(link.to_str().unwrap(), 115_200).open_native().unwrap();
    let mut guide = guide(&folder, &["--port", &far.name().unwrap()]);
    let mut sent = Vec::new();
    let pass = |from: &mut TTYPort, to: &mut TTYPort| {
        let mut bytes = [0; 1024];
        from.set_timeout(std::time::Duration::from_millis(5)).unwrap();
        let count = std::io::Read::read(from, &mut bytes).unwrap_or(0);
        to.write_all(&bytes[..count]).unwrap();
        bytes[..count].to_vec()
    };
    while guide.shows("SET UP").is_reading() {
        sent.extend(pass(&mut near, &mut wire));
        pass(&mut wire, &mut near);
    }
    guide.shows("Is this your machine?").shows("Without homing");
    sent.retain(|byte| !b"?!\x18".contains(byte));
    let lines = String::from_utf8(sent).unwrap();
    assert!(
        lines.contains("$$") && lines.lines().all(|line| ["$I", "$$", "$#", "$G", "$N"].contains(&line)),
        "{lines}"
    );
    assert_eq!(guide.send(QUIT).ends(), 1);
    assert!(!folder.path().join("machines").exists() && !folder.path().join("settings.toml").exists());
}

#[test]
fn each_trouble_has_a_cause_a_remedy_and_another_try() {
    let folder = workshop(JOB);
    let mut guide = guide(&folder, &["--port", "board"]);
    guide.reads("there is no port board").reads("Plug the board in");
    let _board = board(&folder, &[]);
    let other_sender = serialport::new(folder.path().join("board").to_str().unwrap(), 115_200).open().unwrap();
    guide.send("\r").reads("the port board is busy").reads("Close the other program");
    drop(other_sender);
    guide.send("\r").shows("Is this your machine?").soft("BACK");

    guide.types_port("programs/job.nc").reads("it is a plain file").soft("BACK");
    let (mut device, port) = TTYPort::pair().unwrap();
    guide.types_port(&port.name().unwrap()).reads("the device does not answer").reads("has power");
    guide.send(END).send(RIGHT).shows("← 230400 →").send("\r").shows("Reading the board");
    while guide.is_reading() {
        device.write_all(b"echo:Marlin 2.1\n").unwrap();
        std::io::Read::read(&mut device, &mut [0; 64]).ok();
    }
    guide.reads("the board runs Marlin").reads("Flash Grbl").touch("Choose another port").shows("Which port");
    signal(guide.process(), "TERM");
    assert_eq!(guide.ends(), 1);
    assert!(!guide.screen().alternate_screen());
}

#[test]
fn a_profile_is_replaced_only_when_asked_and_the_old_one_is_kept() {
    let folder = workshop(JOB);
    let _board = board(&folder, &[]);
    fs::create_dir(folder.path().join("machines")).unwrap();
    fs::write(folder.path().join("machines/old.toml"), "broken = ").unwrap();
    fs::write(folder.path().join("settings.toml"), "machine = \"old\"").unwrap();
    let mut guide = guide(&folder, &["--port", "board"]);
    guide.shows("← mill →").touch("Kind").shows("← lathe →").names("lathe").shows("is a simulated machine");
    guide.send(CLEAR).send("old\r").shows("That name is taken").send("\r").shows("machine called?");
    assert_eq!(text(&folder, "machines/old.toml"), "broken = ");

    assert_eq!(guide.send("\r").touch("Yes, replace it").ends(), 0);
    let profile: toml::Table = toml::from_str(&text(&folder, "machines/old.toml")).unwrap();
    assert_eq!(profile["kind"].as_str(), Some("lathe"));
    assert!(profile["axes"].as_table().unwrap().keys().eq(["X", "Z"]));
    let mut files = fs::read_dir(folder.path().join("machines")).unwrap().map(|entry| entry.unwrap().path());
    assert!(files.any(|file| fs::read_to_string(file).unwrap() == "broken = "));
}

#[test]
fn the_panel_goes_on_with_the_new_machine_and_the_offsets_it_had() {
    let folder = workshop(JOB);
    let _board = board(&folder, &[]);
    let mut panel = Terminal::panel(&folder, &["--port", "board"]);
    panel.page("OFFSET").shows("No machine is set up yet").send("12.5\r").reads("001 12.500");
    panel.run_block("M03 S900").page("SYSTEM").soft("SETUP").shows("Nothing may run");
    panel.send(RESET).send(MDI).reads("S 0 M05").shows("MDI  IDLE").page("SYSTEM").soft("SETUP");
    panel.shows("Set up a machine?").send("y").types_port("board").names("router");
    panel.reads("0 work offsets, 1 tool").send("\r").shows("router (board)").shows("AUTO  IDLE").shows("job.nc");
    panel.page("OFFSET").reads("001 12.500").lacks("No machine is set up");
    panel.run_block("G00 X-3.").reads("X -3.000");
    assert_eq!(panel.send(QUIT).ends(), 0);
    assert!(!folder.path().join("state/board/state.toml").exists());
}

#[test]
fn a_bare_panel_is_ready_at_once_and_comes_back_from_the_guide() {
    let folder = tempfile::tempdir().unwrap();
    let mut panel = Terminal::open(folder.path(), (80, 24), &[], &[]);
    panel.shows("AUTO  IDLE").shows("SETUP on the SYSTEM page").page("SYSTEM").soft("SETUP");
    panel.shows("Which port").soft("LEAVE").shows("Nothing was saved").shows("mill (simulated)").shows("demo.nc");
    panel.shows("AUTO  IDLE").shows("Check passed").send(START).lacks("AUTO  IDLE");
    panel.page("SYSTEM").soft("SETUP").shows("Nothing may run").send(RESET).shows("AUTO  IDLE");

    let _board = board(&folder, &[]);
    panel.soft("SETUP").types_port("board").names("router").shows("router (board)").shows("No program");
}

#[test]
fn offsets_stay_where_they_are_if_the_profile_cannot_be_written() {
    let folder = workshop(JOB);
    let _board = board(&folder, &[]);
    let mut panel = Terminal::panel(&folder, &["--port", "board"]);
    assert_eq!(panel.page("OFFSET").send("12.5\r").reads("001 12.500").send(QUIT).ends(), 0);
    fs::write(folder.path().join("machines"), "a file in the folder's place").unwrap();
    guide(&folder, &["--port", "board"]).names("router").reads("1 tool").send("\r").reads("cannot be written");
    assert!(text(&folder, "state/board/state.toml").contains("12.5"));
}

#[test]
fn a_first_run_with_a_file_has_a_library_to_write_in() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("job.nc"), JOB).unwrap();
    let mut panel = Terminal::open(folder.path(), (80, 24), &["job.nc"], &[]);
    panel.shows("AUTO  IDLE").send(LIBRARY).soft("NEW").shows("New program").send("lid\r").shows("(LID)");
}

#[test]
fn until_a_machine_is_set_up_a_turning_program_brings_the_simulated_lathe() {
    let folder = workshop("G21 G99 G50 S2000\nG00 X40. Z2.\nM30\n");
    let mut panel = Terminal::panel(&folder, &[]);
    panel.shows("lathe (simulated)").lacks("Check failed").page("SYSTEM").soft("SETUP");
    panel.shows("Which port").soft("LEAVE").shows("Nothing was saved").shows("lathe (simulated)");
}
