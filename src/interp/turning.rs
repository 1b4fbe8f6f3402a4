//! What every lathe's language needs: diameters, X and Z tool offsets, the nose, surface speed and threads.

use glam::DVec2;

use super::{Coordinates, Cutter, Fault, Interpreter, Outcome, Word, Words};
use crate::action::{Action, Hardware, Pace, SpindleSpeed};
use crate::geometry::{Axis, AxisSet, Position, Segment, Units};

/// The words that step an axis, whatever the distance mode.
const INCREMENTS: [(char, Axis); 4] = [('U', Axis::X), ('V', Axis::Y), ('W', Axis::Z), ('H', Axis::C)];
const METRES_IN_A_FOOT: f64 = 0.3048;
/// It bounds the work that an absurd thread can cause.
const MOST_THREAD_PIECES: usize = 4096;

impl Cutter {
    /// A turning tool in the ZX plane. Tips 1 to 8 are numbered as ISO lathes do; any other is the nose's centre.
    pub fn nose(radius: f64, tip: u8) -> Self {
        const ZX: [[f64; 2]; 8] =
            [[1., 1.], [-1., 1.], [-1., -1.], [1., -1.], [1., 0.], [0., 1.], [-1., 0.], [0., -1.]];
        let direction = ZX.get(usize::from(tip).wrapping_sub(1)).map_or(DVec2::ZERO, |&zx| zx.into());
        Self { radius, tip: direction * radius.abs() }
    }
}

impl Interpreter {
    /// What a true distance along `axis` is multiplied by in a program: 2 for X as a diameter.
    pub fn diameter_factor(&self, axis: Axis) -> f64 {
        if axis == Axis::X && self.modal.diameter { 2.0 } else { 1.0 }
    }

    /// A word that is a place or a step along `axis`, as a true distance.
    pub fn along(&mut self, axis: Axis, word: Word) -> f64 {
        if axis.is_rotary() && !self.is_polar_length(axis) {
            self.angle(word)
        } else {
            self.length(word) / self.diameter_factor(axis)
        }
    }

    /// X is halved while it is a diameter, and U, V, W and H are increments. Of X and U in one block the last counts.
    pub fn take_lathe_axes(&mut self, words: &mut Words) -> Coordinates {
        let mut coordinates = Coordinates::default();
        for axis in Axis::ALL {
            if self.stands_in_for_rotary(axis) {
                continue;
            }
            let step = INCREMENTS.iter().find(|(_, own)| *own == axis).and_then(|&(letter, _)| words.take(letter));
            let given = [(words.take(axis.letter()), self.modal.incremental), (step, true)];
            let given = given.into_iter().filter_map(|(word, relative)| Some((word?, relative)));
            if let Some((word, relative)) = given.max_by_key(|(word, _)| word.span.range().start) {
                coordinates.set(axis, self.along(axis, word), relative);
            }
        }
        self.flatten(coordinates)
    }

    /// The geometry and the wear of an offset row. Row 0 is always zero.
    pub fn lathe_offset(&self, row: u32) -> (Position, Position) {
        self.memory.tool.get(&row).filter(|_| row != 0).map_or_else(Default::default, |tool| {
            (Position::xyz(tool.x, tool.y, tool.z), Position::xyz(tool.wear.x, tool.wear.y, tool.wear.z))
        })
    }

    /// As [`Self::set_tool_offset`], but an axis takes the offset up only with an absolute word.
    pub fn shift_by_tool(&mut self, offset: Position) {
        self.set_tool_offset(offset);
        self.motion.offset_changed = false;
    }

    /// The number of an S word under constant surface speed, in m/min: it counts feet in an inch program.
    pub fn metres_per_minute(&self, number: f64) -> f64 {
        if self.modal.units == Units::Inch { number * METRES_IN_A_FOOT } else { number }
    }

    /// A cutting speed about the present work X zero, for [`Self::set_speed`].
    pub fn surface_speed(&self, m_per_min: f64, max_rpm: Option<f64>) -> SpindleSpeed {
        let center = self.to_machine(self.program_position().with(Axis::X, 0.0))[Axis::X];
        SpindleSpeed::Surface { m_per_min, max_rpm, axis: Axis::X, center }
    }

    /// To be called before a move whenever a tool or work offset may have moved X zero.
    pub fn recentre_surface_speed(&mut self) {
        if let SpindleSpeed::Surface { m_per_min, max_rpm, .. } = self.spindle.speed {
            self.set_speed(self.surface_speed(m_per_min, max_rpm), &Words::default());
        }
    }

    /// The speed that a G97 without S goes on with, if it ends a surface speed.
    pub fn rpm_to_keep(&self, words: &Words) -> Option<f64> {
        let ends = matches!(self.spindle.speed, SpindleSpeed::Surface { .. }) && words.peek('S').is_none();
        ends.then(|| Some(self.rpm_here()).filter(|rpm| rpm.is_finite()).unwrap_or(0.0))
    }

    /// Brings a surface speed in force under `modal.top_rpm`.
    pub fn apply_top_rpm(&mut self) {
        if let SpindleSpeed::Surface { m_per_min, .. } = self.spindle.speed {
            self.set_speed(self.surface_speed(m_per_min, self.modal.top_rpm), &Words::default());
        }
    }

    /// The spindle's speed with the tool where it is. Infinite on the centre line, unless there is a cap.
    pub fn rpm_here(&self) -> f64 {
        match self.spindle.speed {
            SpindleSpeed::Rpm(rpm) => rpm,
            SpindleSpeed::Surface { m_per_min: 0.0, .. } => 0.0,
            SpindleSpeed::Surface { m_per_min, max_rpm, axis, center } => {
                let circumference = std::f64::consts::TAU * (self.position[axis] - center).abs();
                (1000.0 * m_per_min / circumference).min(max_rpm.unwrap_or(f64::INFINITY))
            }
        }
    }

    /// A straight move locked to the spindle, and never compensated. `lead` is along the axis that travels farthest.
    pub fn thread_to(&mut self, to: Position, lead: f64, start_degrees: f64) -> Outcome {
        self.travel_plainly(to, Pace::Thread { lead, start_degrees }, AxisSet::EMPTY)
    }

    /// The F in force as a thread's lead, in mm.
    pub fn lead(&self) -> Outcome<f64> {
        self.modal.feed.map(|(number, units)| number * units.mm()).ok_or_else(|| Fault::NoFeed.into())
    }

    /// A lead that changes by `growth` each turn would reach zero before `to`.
    pub fn lead_runs_out(&self, to: Position, lead: f64, growth: f64) -> bool {
        lead * lead + 2.0 * growth * (to - self.position).linear().abs().max_element() <= 0.0
    }

    /// A thread whose lead grows by `growth` each turn, as one piece a turn. The caller sees that it stays above zero.
    pub fn growing_thread(&mut self, to: Position, lead: f64, growth: f64, start_degrees: f64) -> Outcome {
        let from = self.position;
        let length = (to - from).linear().abs().max_element();
        if growth == 0.0 || length == 0.0 {
            return self.thread_to(to, lead, start_degrees);
        }
        self.emit(Action::Needs(Hardware::Unsupported("a board that can change the lead within a thread")));
        let turns = 2.0 * length / (lead + (lead * lead + 2.0 * growth * length).max(0.0).sqrt());
        let pieces = (turns.ceil() as usize).clamp(1, MOST_THREAD_PIECES);
        let step = turns / pieces as f64;
        (1..=pieces).try_for_each(|piece| {
            let turned = step * piece as f64;
            let end =
                if piece == pieces { to } else { from.lerp(to, turned * (lead + growth * turned / 2.0) / length) };
            self.thread_to(end, lead + growth * (turned - step / 2.0), if piece == 1 { start_degrees } else { 0.0 })
        })
    }

    /// A thread along an arc, as chords.
    pub fn curved_thread(&mut self, path: &Segment, lead: f64, start_degrees: f64) -> Outcome {
        self.emit(Action::Needs(Hardware::Unsupported("a board that can cut a thread along an arc")));
        let chords = path.chord_count(self.settings.number("chord_tolerance")).min(MOST_THREAD_PIECES);
        (1..=chords).try_for_each(|chord| {
            let end = path.part(0.0, chord as f64 / chords as f64).to;
            self.thread_to(end, lead, if chord == 1 { start_degrees } else { 0.0 })
        })
    }
}
