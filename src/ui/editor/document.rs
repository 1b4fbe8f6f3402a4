//! A program being edited, and its life on disk: opening, saving, recovery and changes from outside.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use crop::Rope;

use super::Editor;
use super::buffer::Buffer;
use super::room::{self, WORKING_COPIES};
use crate::alarm::Alarm;
use crate::control::{Command, Mode, Survey, check_text};
use crate::program::{Program, TextFormat, check_limits};
use crate::store::{write_atomically, write_pieces_atomically};
use crate::ui::desk::Desk;
use crate::ui::dialog::Dialog;
use crate::ui::files;
use crate::ui::panel::Panel;
use crate::ui::view::View;
use crate::ui::worker::Lane;

/// How long typing must pause before the text is checked and kept for recovery; longer for each megabyte.
const PAUSE: Duration = Duration::from_millis(250);
const PAUSE_PER_MEGABYTE: Duration = Duration::from_millis(30);
const LOOK_AT_DISK: Duration = Duration::from_secs(1);

/// When a file was last changed, and its size. `None` if it is gone.
type Stamp = Option<(SystemTime, u64)>;

pub struct Document {
    pub path: PathBuf,
    pub buffer: Buffer,
    format: TextFormat,
    /// The revision that is on disk or on its way there.
    saved: Option<u64>,
    saving: bool,
    stamp: Stamp,
    pub changed_outside: bool,
    /// What the check found, and in which revision.
    pub checked: Option<(u64, Survey)>,
    cancel_check: Arc<AtomicBool>,
    /// The revision last seen by `tick`, and when its pause is over.
    seen: Option<u64>,
    pub due: Option<Instant>,
    /// The recovery file holds a text of this document's, and so may be removed.
    kept: bool,
    /// `None` while a look is under way.
    next_look: Option<Instant>,
}

struct Loaded {
    rope: Rope,
    format: TextFormat,
    stamp: Stamp,
    unsaved: Option<Rope>,
}

fn stamp(path: &Path) -> Stamp {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

/// Named by the program's whole path, with FNV-1a because the name must be the same in every release.
fn recovery_file(path: &Path, desk: &Desk) -> PathBuf {
    let bytes = path.as_os_str().as_encoded_bytes().iter();
    let hash =
        bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    desk.folders.state.join("unsaved").join(format!("{hash:016x}.nc"))
}

fn write_recovery(file: &Path, rope: &Rope) -> std::io::Result<()> {
    write_pieces_atomically(file, rope.chunks().map(str::as_bytes))
}

fn load(path: &Path, recovery: &Path) -> Result<Loaded, String> {
    let sizes = [path, recovery].map(|path| stamp(path).map_or(0, |(_, size)| size as usize));
    // With the editor's own copy and the selected program's, so that what opens can also be saved.
    room::ask(sizes[0].max(sizes[1]), WORKING_COPIES + 2)?;
    let stamp = stamp(path);
    let program = Program::load(path).map_err(|error| error.to_string())?;
    let unsaved = fs::read_to_string(recovery).ok().filter(|text| text != program.text()).map(Rope::from);
    Ok(Loaded { rope: program.text().into(), format: program.format(), stamp, unsaved })
}

impl Document {
    pub fn name(&self) -> String {
        files::name(&self.path)
    }

    pub fn is_changed(&self) -> bool {
        self.saved != Some(self.buffer.revision())
    }

    pub fn size(&self) -> usize {
        self.buffer.rope().byte_len()
    }

    /// Writes the recovery file, or removes it once there is nothing to recover.
    fn keep(&mut self, desk: &mut Desk) {
        if !self.is_changed() {
            return self.forget(desk);
        }
        let (file, rope) = (recovery_file(&self.path, desk), self.buffer.rope().clone());
        self.kept = true;
        desk.worker.run(
            Lane::Write,
            move || write_recovery(&file, &rope),
            |panel, written| {
                written.unwrap_or_else(|error| {
                    panel.desk.refuse(format!("This edit could not be recovered after a crash: {error}."))
                });
            },
        );
    }

    fn forget(&mut self, desk: &mut Desk) {
        if !self.saving && std::mem::take(&mut self.kept) {
            let file = recovery_file(&self.path, desk);
            desk.worker.run(Lane::Write, || drop(fs::remove_file(file)), |_, ()| ());
        }
    }

    fn check(&mut self, desk: &mut Desk) {
        std::mem::take(&mut self.cancel_check).store(true, Ordering::Relaxed);
        let (snapshot, cancel) = (Arc::clone(&desk.snapshot), Arc::clone(&self.cancel_check));
        let (path, rope, revision) = (self.path.clone(), self.buffer.rope().clone(), self.buffer.revision());
        let (name, file) = (self.name(), self.path.clone());
        let check = move || {
            if let Err(cause) = room::ask(rope.byte_len(), 2) {
                return Some(Survey::of_alarm(Alarm::new("FILE", cause)));
            }
            let mut text = String::with_capacity(rope.byte_len());
            for chunk in rope.chunks() {
                (!cancel.load(Ordering::Relaxed)).then(|| text.push_str(chunk))?;
            }
            if let Err(cause) = check_limits(&text, Path::new(&name)) {
                return Some(Survey::of_alarm(Alarm::new("FILE", cause)));
            }
            let program = Program::from_text(&name, text).standing_in_for(file);
            let survey = check_text(&snapshot, Arc::new(program), &cancel);
            (!cancel.load(Ordering::Relaxed)).then_some(survey)
        };
        desk.worker.run(Lane::Read, check, move |panel, survey| {
            if let (Some(document), Some(survey)) = (panel.faces.editor.document_at(&path), survey) {
                document.checked = Some((revision, survey));
            }
        });
    }
}

impl Drop for Document {
    fn drop(&mut self) {
        self.cancel_check.store(true, Ordering::Relaxed);
    }
}

impl Editor {
    fn document_at(&mut self, path: &Path) -> Option<&mut Document> {
        self.document.as_mut().filter(|document| document.path == path)
    }

    /// The name of the program, if it has changes that are not saved.
    pub fn unsaved(&self) -> Option<String> {
        self.document.as_ref().filter(|document| document.is_changed()).map(Document::name)
    }

    pub fn differs_from_disk(&self, path: &Path) -> bool {
        let differs = |document: &Document| document.is_changed() || document.saving;
        self.document.as_ref().is_some_and(|document| differs(document) && files::same(&document.path, path))
    }

    /// Closes a program whose file is about to be renamed or deleted.
    pub fn let_go_of(&mut self, path: &Path) -> Result<(), String> {
        if self.differs_from_disk(path) {
            return Err(format!("{} has unsaved changes: save or close it first.", files::name(path)));
        }
        self.document.take_if(|document| files::same(&document.path, path));
        Ok(())
    }

    pub fn keep_unsaved(&mut self, desk: &mut Desk) {
        self.document.iter_mut().for_each(|document| document.keep(desk));
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.document.as_ref()?.due
    }

    /// Goes back to an unfinished edit, or else opens the selected program.
    pub fn resume(&mut self, desk: &mut Desk) {
        let open = self.document.as_ref().filter(|document| document.is_changed() || desk.view == View::Editor);
        let selected = desk.snapshot.job.as_ref().map(|job| job.path.clone());
        match open.map(|document| document.path.clone()).or(selected) {
            Some(path) => self.open(path, None, desk),
            None => {
                desk.set_mode(Mode::Edit);
                desk.show(View::Library);
                desk.say("No program is selected: open one, or make a new one.");
            }
        }
    }

    pub fn open(&mut self, path: PathBuf, line: Option<u32>, desk: &mut Desk) {
        let path = path.canonicalize().unwrap_or(path);
        // While a job runs the mode stays as it is, unless the arrows would jog.
        if desk.snapshot.run.is_none() || desk.mode() == Mode::Jog {
            desk.set_mode(Mode::Edit);
        }
        desk.show(View::Editor);
        self.commanding = false;
        if let Some(document) = self.document_at(&path) {
            let start = line.map(|line| document.buffer.span((line as usize).saturating_sub(1)).start);
            return start.into_iter().for_each(|start| document.buffer.place(start, false));
        }
        if self.unsaved().is_some() {
            return self.close(desk, move |panel| panel.faces.editor.open(path.clone(), line, &mut panel.desk));
        }
        self.discard(desk);
        self.opening = Some(path.clone());
        let (source, recovery) = (path.clone(), recovery_file(&path, desk));
        let size = stamp(&path).map_or(0, |(_, size)| size as usize);
        let loaded = move |panel: &mut Panel, loaded| panel.faces.editor.opened(path, line, loaded, &mut panel.desk);
        desk.worker.run(Lane::Write, move || load(&source, &recovery), loaded).hurry(size);
    }

    fn opened(&mut self, path: PathBuf, line: Option<u32>, loaded: Result<Loaded, String>, desk: &mut Desk) {
        if self.opening.take_if(|opening| *opening == path).is_none() {
            return;
        }
        let Loaded { rope, format, stamp, unsaved } = match loaded {
            Ok(loaded) => loaded,
            Err(why) => return desk.refuse(why),
        };
        let mut buffer = Buffer::new(rope);
        buffer.place(buffer.span((line.unwrap_or(1) as usize).saturating_sub(1)).start, false);
        let name = files::name(&path);
        self.document = Some(Document {
            path,
            saved: Some(buffer.revision()),
            buffer,
            format,
            saving: false,
            stamp,
            changed_outside: false,
            checked: None,
            cancel_check: Arc::default(),
            seen: None,
            due: None,
            kept: false,
            next_look: Some(desk.now),
        });
        let Some(unsaved) = unsaved else { return };
        let answer = |recovered: Option<Rope>| {
            move |panel: &mut Panel| {
                let Some(document) = &mut panel.faces.editor.document else { return };
                recovered.iter().for_each(|rope| document.buffer.replace_all(rope.clone()));
                document.kept = true;
                document.keep(&mut panel.desk);
            }
        };
        let dialog = Dialog::choice("Recover an edit?", format!("An edit of {name} was never saved."));
        desk.ask(dialog.option("Yes, go on with it", answer(Some(unsaved))).option("No, throw it away", answer(None)));
    }

    /// Asks about unsaved changes, closes the document, and goes on with `then`.
    pub(super) fn close(&mut self, desk: &mut Desk, then: impl Fn(&mut Panel) + Clone + Send + 'static) {
        let Some(name) = self.unsaved() else {
            self.discard(desk);
            return desk.worker.soon(then);
        };
        let after_saving = then.clone();
        let dialog = Dialog::choice("Unsaved changes", format!("{name} has changes that are not saved."))
            .option("Save them", move |panel| {
                let then = after_saving.clone();
                panel
                    .faces
                    .editor
                    .write(false, &mut panel.desk, move |panel| panel.faces.editor.close(&mut panel.desk, then));
            })
            .option("Throw them away", move |panel| {
                panel.faces.editor.discard(&mut panel.desk);
                then(panel);
            });
        desk.ask(dialog.option("Keep editing", |_| ()));
    }

    fn discard(&mut self, desk: &mut Desk) {
        self.opening = None;
        self.document.take().iter_mut().for_each(|document| document.forget(desk));
    }

    pub fn save(&mut self, desk: &mut Desk) {
        self.write(false, desk, |_| ());
    }

    fn write(&mut self, overwrite: bool, desk: &mut Desk, then: impl FnOnce(&mut Panel) + Send + 'static) {
        let Some(document) = &mut self.document else { return desk.refuse("No program is open in the editor.") };
        if document.saving {
            return desk.refuse("The last save is still being written.");
        }
        let (path, rope, format, known) =
            (document.path.clone(), document.buffer.rope().clone(), document.format, document.stamp);
        document.saved = Some(document.buffer.revision());
        document.saving = true;
        document.buffer.place(document.buffer.cursor(), false);
        let (target, recovery) = (path.clone(), recovery_file(&path, desk));
        let write = move || {
            let save = || {
                if !overwrite && stamp(&target).is_some_and(|now| Some(now) != known) {
                    return Err(NotSaved::ChangedOutside);
                }
                let text = room::join(&rope, WORKING_COPIES)?;
                check_limits(&text, Path::new(&files::name(&target)))?;
                write_atomically(&target, &format.encode(&text)?)?;
                Ok(stamp(&target))
            };
            // The panel may have ended by now, so the recovery file is seen to here.
            let saved = save();
            let _ = if saved.is_ok() { fs::remove_file(recovery) } else { write_recovery(&recovery, &rope) };
            saved
        };
        let written = move |panel: &mut Panel, result| {
            if panel.faces.editor.written(&path, result, &mut panel.desk) {
                then(panel);
            }
        };
        desk.worker.run(Lane::Write, write, written).hurry(document.size());
    }

    /// Returns whether the file was saved.
    fn written(&mut self, path: &Path, result: Result<Stamp, NotSaved>, desk: &mut Desk) -> bool {
        let name = files::name(path);
        if let Some(document) = self.document_at(path) {
            document.saving = false;
            match result {
                Ok(stamp) => (document.stamp, document.changed_outside) = (stamp, false),
                Err(_) => (document.saved, document.kept) = (None, true),
            }
        }
        match &result {
            Err(NotSaved::Failed(why)) => desk.refuse(format!("{name} was not saved: {why}.")),
            Err(NotSaved::ChangedOutside) => {
                let dialog =
                    Dialog::choice("Changed on disk", format!("Something else changed {name} since it was opened."))
                        .option("Keep editing", |_| ())
                        .option("Overwrite it with mine", |panel| {
                            panel.faces.editor.write(true, &mut panel.desk, |_| ())
                        })
                        .option("Load it, and lose mine", |panel| panel.faces.editor.reload(&mut panel.desk));
                desk.ask(dialog);
            }
            Ok(_) => {
                let selected =
                    desk.snapshot.job.as_ref().map(|job| job.path.clone()).filter(|job| files::same(job, path));
                let running = selected.is_some() && desk.snapshot.run.is_some();
                desk.say(format!(
                    "Saved {name}.{}",
                    if running { " The job goes on with the text it began with." } else { "" }
                ));
                selected.filter(|_| !running).into_iter().for_each(|job| desk.send(Command::Select(job)));
            }
        }
        result.is_ok()
    }

    /// Takes the text on disk as an edit that can be undone.
    fn reload(&mut self, desk: &mut Desk) {
        let Some(document) = &self.document else { return };
        let (path, source, revision) = (document.path.clone(), document.path.clone(), document.buffer.revision());
        let loaded = move |panel: &mut Panel, loaded: Result<Loaded, String>| {
            let unedited = |document: &&mut Document| document.buffer.revision() == revision;
            match (panel.faces.editor.document_at(&path).filter(unedited), loaded) {
                (None, _) => {}
                (_, Err(why)) => panel.desk.refuse(why),
                (Some(document), Ok(Loaded { rope, format, stamp, .. })) => {
                    document.buffer.replace_all(rope);
                    (document.format, document.stamp, document.changed_outside) = (format, stamp, false);
                    document.saved = Some(document.buffer.revision());
                    panel.desk.say(format!("{} changed on disk, and was loaded again.", document.name()));
                }
            }
        };
        desk.worker.run(Lane::Read, move || load(&source, Path::new("")), loaded).hurry(document.size());
    }

    pub fn tick(&mut self, desk: &mut Desk) {
        let Some(document) = &mut self.document else { return };
        let revision = document.buffer.revision();
        if document.seen.replace(revision) != Some(revision) {
            document.cancel_check.store(true, Ordering::Relaxed);
            document.due = Some(desk.now + PAUSE + PAUSE_PER_MEGABYTE * (document.size() >> 20) as u32);
        }
        if document.due.take_if(|due| desk.now >= *due).is_some() {
            document.keep(desk);
            // The check follows the recovery file, so that the two never take a core each from the keys.
            let path = document.path.clone();
            let check = move |panel: &mut Panel, ()| {
                let paused =
                    |document: &&mut Document| document.buffer.revision() == revision && document.due.is_none();
                if let Some(document) = panel.faces.editor.document_at(&path).filter(paused) {
                    document.check(&mut panel.desk);
                }
            };
            desk.worker.run(Lane::Write, || (), check);
        }
        if desk.view == View::Editor && document.next_look.take_if(|at| desk.now >= *at).is_some() {
            let (path, looked_at, known) = (document.path.clone(), document.path.clone(), document.stamp);
            desk.worker.run(
                Lane::Read,
                move || stamp(&looked_at),
                move |panel, found| {
                    let Some(document) = panel.faces.editor.document_at(&path) else { return };
                    document.next_look = Some(panel.desk.now + LOOK_AT_DISK);
                    let news = found != known && document.stamp == known && !document.saving;
                    if news && !std::mem::replace(&mut document.changed_outside, true) && !document.is_changed() {
                        panel.faces.editor.reload(&mut panel.desk);
                    }
                },
            );
        }
    }
}

enum NotSaved {
    ChangedOutside,
    Failed(String),
}

impl<E: std::error::Error> From<E> for NotSaved {
    fn from(error: E) -> Self {
        Self::Failed(error.to_string())
    }
}
