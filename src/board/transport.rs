//! Serial ports and TCP. Each direction has its own thread, so nothing else can hold up the port.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::alarm::Cause;

/// How long a reader may take to notice that its port was closed.
const READ_TIMEOUT: Duration = Duration::from_millis(200);
const TCP_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum PortError {
    #[error("there is no port {0}")]
    Missing(String),
    #[error("the port {0} is busy")]
    Busy(String),
    #[error("permission to open the port {0} is denied")]
    Denied(String),
    #[error("{port} cannot be opened as a serial port: {reason}")]
    NotSerial { port: String, reason: String },
    #[error("{port} cannot be reached: {reason}")]
    Unreachable { port: String, reason: String },
}

impl Cause for PortError {
    fn remedy(&self) -> String {
        match self {
            Self::Missing(_) | Self::NotSerial { .. } => {
                "Plug the board in, and list the ports with `cyclestart ports`."
            }
            Self::Busy(_) => "Close the other program that is using it, such as another sender or a serial monitor.",
            Self::Denied(_) => {
                "Join the port's group, usually with `sudo usermod -aG dialout $USER`, and log in again."
            }
            Self::Unreachable { .. } => {
                "Check that the board is on the network, and write it as tcp://HOST:PORT (usually port 23)."
            }
        }
        .to_owned()
    }
}

#[derive(Debug)]
pub enum Incoming {
    Bytes(Vec<u8>),
    Closed(String),
}

/// An open port. Dropping it writes out what is queued and closes it.
#[derive(Debug)]
pub struct Port {
    outgoing: Option<mpsc::Sender<Vec<u8>>>,
    closed: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
}

type Halves = (Box<dyn Read + Send>, Box<dyn Write + Send>);

impl Port {
    /// Blocks until the port is open. `deliver` is then called from the reading thread.
    pub fn open(name: &str, baud: u32, deliver: impl Fn(Incoming) + Send + 'static) -> Result<Self, PortError> {
        let (reader, mut writer) = match name.strip_prefix("tcp://") {
            Some(address) => open_tcp(address)
                .map_err(|error| PortError::Unreachable { port: name.to_owned(), reason: error.to_string() })?,
            None => open_serial(name, baud).map_err(|error| explain(name, &error))?,
        };
        let closed = Arc::new(AtomicBool::new(false));
        let (outgoing, queue) = mpsc::channel::<Vec<u8>>();
        // A failed write needs no report of its own: the reader fails too, or the polls go unanswered.
        let writing = thread::spawn(move || drop(queue.iter().try_for_each(|bytes| writer.write_all(&bytes))));
        let reading = thread::spawn({
            let closed = Arc::clone(&closed);
            move || read_until_closed(reader, &closed, deliver)
        });
        Ok(Self { outgoing: Some(outgoing), closed, threads: vec![writing, reading] })
    }

    pub fn write(&self, bytes: Vec<u8>) {
        if let Some(outgoing) = &self.outgoing {
            outgoing.send(bytes).ok();
        }
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        self.outgoing = None;
        self.closed.store(true, Ordering::Relaxed);
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

fn read_until_closed(mut reader: impl Read, closed: &AtomicBool, deliver: impl Fn(Incoming)) {
    let mut buffer = [0; 1024];
    while !closed.load(Ordering::Relaxed) {
        match reader.read(&mut buffer) {
            Ok(0) => return deliver(Incoming::Closed("closed at the other end".to_owned())),
            Ok(count) => deliver(Incoming::Bytes(buffer[..count].to_vec())),
            Err(error)
                if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Err(error) => return deliver(Incoming::Closed(error.to_string())),
        }
    }
}

fn open_tcp(address: &str) -> io::Result<Halves> {
    let mut outcome = Err(io::Error::other("the host has no address"));
    for address in address.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, TCP_TIMEOUT));
    }
    let stream = outcome?;
    // Or a hold would wait behind the lines before it.
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(READ_TIMEOUT))?;
    stream.set_write_timeout(Some(TCP_TIMEOUT))?;
    Ok((Box::new(stream.try_clone()?), Box::new(stream)))
}

fn open_serial(path: &str, baud: u32) -> serialport::Result<Halves> {
    let port = serialport::new(path, baud).timeout(READ_TIMEOUT).open()?;
    Ok((Box::new(port.try_clone()?), Box::new(port)))
}

fn explain(path: &str, error: &serialport::Error) -> PortError {
    let port = path.to_owned();
    match error.kind() {
        serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => PortError::Denied(port),
        _ if !Path::new(path).exists() => PortError::Missing(port),
        serialport::ErrorKind::NoDevice | serialport::ErrorKind::Io(ErrorKind::ResourceBusy) => PortError::Busy(port),
        _ if Path::new(path).is_file() => PortError::NotSerial { port, reason: "it is a plain file".to_owned() },
        _ => PortError::NotSerial { port, reason: error.to_string() },
    }
}
