//! Work that outlasts one pull, and state that belongs to a dialect.

use std::any::Any;

use super::{Interpreter, Outcome};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    More,
    Done,
}

pub(super) trait Task: Send + Sync {
    fn resume(&mut self, interpreter: &mut Interpreter) -> Outcome<Progress>;

    fn duplicate(&self) -> Box<dyn Task>;
}

impl<F: FnMut(&mut Interpreter) -> Outcome<Progress> + Clone + Send + Sync + 'static> Task for F {
    fn resume(&mut self, interpreter: &mut Interpreter) -> Outcome<Progress> {
        self(interpreter)
    }

    fn duplicate(&self) -> Box<dyn Task> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Task> {
    fn clone(&self) -> Self {
        Task::duplicate(&**self)
    }
}

trait State: Any + Send + Sync {
    fn duplicate(&self) -> Box<dyn State>;
}

impl<T: Any + Clone + Send + Sync> State for T {
    fn duplicate(&self) -> Box<dyn State> {
        Box::new(self.clone())
    }
}

/// One value of each type that a dialect has asked for.
#[derive(Default)]
pub(super) struct OwnState(Vec<Box<dyn State>>);

impl OwnState {
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.iter().find_map(|state| (&**state as &dyn Any).downcast_ref())
    }
}

impl Clone for OwnState {
    fn clone(&self) -> Self {
        Self(self.0.iter().map(|state| State::duplicate(&**state)).collect())
    }
}

impl Interpreter {
    /// Calls `task` again and again until it is done, and only then goes on with the block. Each call should queue
    /// a few actions at most: they are pulled, and answered, before the next. The task spawned last runs first.
    pub fn spawn(&mut self, task: impl FnMut(&mut Self) -> Outcome<Progress> + Clone + Send + Sync + 'static) {
        self.run.tasks.push(Box::new(task));
    }

    /// Runs `step` once the actions queued so far have been pulled and answered.
    pub fn then(&mut self, step: impl Fn(&mut Self) -> Outcome + Clone + Send + Sync + 'static) {
        self.spawn(move |interpreter| step(interpreter).map(|()| Progress::Done));
    }

    pub(super) fn resume_task(&mut self, mut task: Box<dyn Task>) -> Outcome {
        let depth = self.run.tasks.len();
        if task.resume(self)? == Progress::More {
            self.run.tasks.insert(depth, task);
        }
        Ok(())
    }

    /// The dialect's own state of this type. It lasts until power-off, and is cloned with the interpreter.
    pub fn own<T: Any + Clone + Default + Send + Sync>(&mut self) -> &mut T {
        let states = &mut self.own.0;
        if !states.iter().any(|state| (&**state as &dyn Any).is::<T>()) {
            states.push(Box::new(T::default()));
        }
        let state = states.iter_mut().find_map(|state| (&mut **state as &mut dyn Any).downcast_mut());
        state.expect("a state of this type was just added")
    }
}
