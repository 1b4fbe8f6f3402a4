//! Work that may be slow, kept off the thread that reads keys and draws.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tokio::sync::Notify;

use super::panel::Panel;

/// What is left to do on the panel's own thread.
pub type Then = Box<dyn FnOnce(&mut Panel) + Send>;
type Task = Box<dyn FnOnce() + Send>;

/// Work on fewer bytes than this is waited for, so that keys typed ahead find it done.
const SMALL: usize = 256 * 1024;
const PATIENCE: Duration = Duration::from_millis(300);

#[derive(Debug, Clone, Copy)]
pub enum Lane {
    /// One after another, and finished before the panel ends.
    Write,
    /// Beside everything else, and abandoned when the panel ends.
    Read,
}

pub struct Worker {
    writer: Option<(Sender<Task>, JoinHandle<()>)>,
    pending: Vec<Receiver<Then>>,
    ready: Vec<Then>,
    pub finished: Arc<Notify>,
}

impl Worker {
    pub fn new() -> Self {
        let (tasks, queue) = mpsc::channel::<Task>();
        let writer = thread::spawn(|| queue.into_iter().for_each(|task| task()));
        Self { writer: Some((tasks, writer)), pending: Vec::new(), ready: Vec::new(), finished: Arc::default() }
    }

    pub fn run<T: Send + 'static>(
        &mut self,
        lane: Lane,
        work: impl FnOnce() -> T + Send + 'static,
        then: impl FnOnce(&mut Panel, T) + Send + 'static,
    ) -> &mut Self {
        let (done, pending) = mpsc::channel::<Then>();
        let finished = Arc::clone(&self.finished);
        let task = move || {
            let result = work();
            let _ = done.send(Box::new(|panel| then(panel, result)));
            finished.notify_one();
        };
        match (lane, &self.writer) {
            (Lane::Write, Some((tasks, _))) => drop(tasks.send(Box::new(task))),
            _ => drop(thread::spawn(task)),
        }
        self.pending.push(pending);
        self
    }

    /// Waits a moment for the work last given, if it is on a small text.
    pub fn hurry(&mut self, bytes: usize) {
        let last = self.pending.last().filter(|_| bytes < SMALL);
        self.ready.extend(last.and_then(|last| last.recv_timeout(PATIENCE).ok()));
    }

    /// Does something with the whole panel, as soon as the key in hand has been dealt with.
    pub fn soon(&mut self, then: impl FnOnce(&mut Panel) + Send + 'static) {
        self.ready.push(Box::new(then));
    }

    pub fn take_finished(&mut self) -> Vec<Then> {
        let mut finished = Vec::new();
        self.pending.retain(|pending| match pending.try_recv() {
            Ok(then) => {
                finished.push(then);
                false
            }
            Err(error) => error == TryRecvError::Empty,
        });
        finished.append(&mut self.ready);
        finished
    }

    /// Waits for all that is under way, and returns whether there was any.
    #[cfg(test)]
    pub fn wait(&mut self) -> bool {
        self.ready.extend(self.pending.drain(..).filter_map(|pending| pending.recv().ok()));
        !self.ready.is_empty()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Some((tasks, writer)) = self.writer.take() {
            drop(tasks);
            let _ = writer.join();
        }
    }
}
