//! `cyclestart sim` on a pseudo-terminal.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

pub struct Simulator(Child);

impl Simulator {
    /// Gives its first message, which comes once the link is there or has failed.
    fn start(link: &Path) -> (Self, String) {
        Self::start_with(link, &["--speed", "0"])
    }

    pub fn start_with(link: &Path, options: &[&str]) -> (Self, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cyclestart"));
        let child = command.args(["sim", "--link"]).arg(link).args(options).stderr(Stdio::piped()).spawn().unwrap();
        let (mut simulator, mut message) = (Self(child), String::new());
        BufReader::new(simulator.0.stderr.as_mut().unwrap()).read_line(&mut message).unwrap();
        (simulator, message)
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

pub fn signal(process: u32, name: &str) {
    assert!(Command::new("sh").arg("-c").arg(format!("kill -{name} {process}")).status().unwrap().success());
}

/// Joins the board to the first client of a socket on this computer.
pub fn on_network(link: PathBuf) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        let (mut socket, _) = listener.accept().unwrap();
        socket.set_nodelay(true).unwrap();
        let mut port =
            serialport::new(link.to_str().unwrap(), 115_200).timeout(Duration::from_secs(60)).open().unwrap();
        let (mut from_host, mut to_board) = (socket.try_clone().unwrap(), port.try_clone().unwrap());
        std::thread::spawn(move || io::copy(&mut from_host, &mut to_board));
        io::copy(&mut port, &mut socket)
    });
    address
}

/// Opens the port, sends, and closes it again at the first line that starts with `reply`.
pub fn visit(link: &Path, request: &str, reply: &str) -> String {
    let mut port = serialport::new(link.to_str().unwrap(), 115_200).timeout(Duration::from_secs(30)).open().unwrap();
    port.write_all(request.as_bytes()).unwrap();
    BufReader::new(port).lines().map(Result::unwrap).find(|line| line.starts_with(reply)).unwrap()
}

#[test]
fn the_board_outlives_its_clients_and_takes_its_link_with_it() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("board");
    let (mut simulator, _) = Simulator::start(&link);
    visit(&link, "G0X-12.5\nG4P0\n$G\n", "[GC:");
    assert!(visit(&link, "?", "<").starts_with("<Idle|MPos:-12.500,0.000,0.000|"));

    signal(simulator.0.id(), "TERM");
    assert!(simulator.0.wait().unwrap().success());
    assert!(!link.is_symlink());
}

#[test]
fn a_file_in_the_way_is_left_alone_and_a_dangling_link_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("part.nc"), folder.path().join("board"));
    std::fs::write(&file, "G0X1").unwrap();
    let (mut refused, message) = Simulator::start(&file);
    assert!(message.contains("exists already"), "{message}");
    assert_eq!(refused.0.wait().unwrap().code(), Some(2));
    assert_eq!(std::fs::read_to_string(&file).unwrap(), "G0X1");

    std::os::unix::fs::symlink(folder.path().join("gone"), &link).unwrap();
    let _simulator = Simulator::start(&link);
    visit(&link, "$I\n", "[VER:1.1h");
}
