//! The Grbl-family protocol without I/O, what each firmware can do, and the transports.

mod connection;
mod explain;
mod fault;
mod identify;
mod identity;
mod link;
mod overrides;
mod poll;
mod ports;
mod reply;
mod status;
mod transport;

pub use connection::{Board, Event, OnBusy};
pub use explain::{BoardAlarm, BoardError, setting_meaning};
pub use fault::LinkFault;
pub use identify::identify;
pub use identity::Identity;
pub use link::Traffic;
pub use overrides::Overrides;
pub use ports::{PortInfo, list_ports};
pub use status::{Activity, Status};
pub use transport::{Incoming, Port, PortError};
