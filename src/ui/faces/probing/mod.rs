//! PROBE and MAP: the guided routines, and the height map.

mod guide;
mod map;

use ratatui::layout::Rect;

use super::Face;
use crate::control::{Adjust, Command, Finding, Mode, ProbeCommand, Probing, Proof, Routine, Snapshot, State};
use crate::geometry::{Axis, Fixed, Position};
use crate::machine::{ChangeMethod, Field, ToolValue, WorkSystem};
use crate::ui::desk::Desk;
use crate::ui::dialog::Dialog;
use crate::ui::measure::{Scale, axes, is_lathe, rules};
use crate::ui::op::{Op, ProbeOp};
use crate::ui::panel::Panel;
use crate::ui::screen::{Screen, below, split_left, split_top};
use crate::ui::theme::Role;
use crate::ui::view::{Page, View};
use guide::Measure;

pub struct Prober {
    probing: Probing,
    /// Of a map, in mm.
    spacing: f64,
    /// What a lathe's tools are measured against: a face's Z, and the radius of the outside and of a bore.
    face: f64,
    outside: Option<f64>,
    bore: Option<f64>,
    /// `None` is the work offset in force.
    target: Option<WorkSystem>,
}

impl Default for Prober {
    fn default() -> Self {
        let probing =
            Probing { routine: Routine::Plate, size: 20.0, depth: 8.0, reach: 15.0, known: None, plate: None };
        Self { probing, spacing: 10.0, face: 0.0, outside: None, bore: None, target: None }
    }
}

fn send(desk: &mut Desk, command: ProbeCommand) {
    desk.send(Command::Probe(command));
}

const fn sets_tool(routine: Routine) -> bool {
    matches!(routine, Routine::ToolLength | Routine::Tool(_) | Routine::AtSetter(_))
}

impl Prober {
    fn probing(&self, view: View) -> Probing {
        let known = match self.probing.routine {
            _ if view == View::Map => return Probing { routine: Routine::Map, size: self.spacing, ..self.probing },
            guide::TOOL_Z => Some(self.face),
            guide::TOOL_X => self.outside,
            _ => self.bore,
        };
        Probing { known, ..self.probing }
    }

    fn target(&self, snapshot: &Snapshot) -> WorkSystem {
        self.target.unwrap_or(snapshot.modes.work)
    }

    /// A result belongs to the routine on the screen.
    fn choose(&mut self, routine: Routine, desk: &mut Desk) {
        self.probing.routine = routine;
        send(desk, ProbeCommand::Discard);
    }

    /// True if the key means a routine, and not going on from a hold.
    fn cycle_start(&self, desk: &mut Desk) -> bool {
        if desk.snapshot.state == State::Hold || desk.snapshot.probe.points_done.is_some() {
            return false;
        }
        if desk.mode() == Mode::Jog {
            send(desk, ProbeCommand::Start(self.probing(desk.view)));
        } else {
            // Nobody should start a job while meaning to probe.
            let [jog, auto] = [Mode::Jog, Mode::Auto].map(|mode| desk.keymap.hint(Op::Mode(mode)));
            desk.refuse(format!("Routines run in JOG: press {jog}. For the job, press {auto} first."));
        }
        true
    }

    fn draw_settings(&self, screen: &mut Screen, area: Rect, desk: &Desk) -> Rect {
        let (snapshot, probing) = (&*desk.snapshot, self.probing(desk.view));
        let (scale, probe) = (Scale::length(snapshot), snapshot.profile.probe);
        let shown = |&(measure, label): &(Measure, &'static str)| {
            (label, measure.scale(snapshot).show_or_empty(measure.of(&probing, snapshot)))
        };
        let mut facts: Vec<_> = guide::measures(probing.routine, snapshot).iter().map(shown).collect();
        let on_setter = guide::uses_setter(probing.routine, snapshot);
        match probing.routine {
            Routine::Plate if !is_lathe(snapshot) => {
                facts.push(("Tool length", scale.show(snapshot.probe.tool_offset[Axis::Z])));
            }
            Routine::ToolLength | Routine::Tool(_) if !on_setter => {
                facts.push(("Zero of", rules(snapshot).naming.work_offset(snapshot.modes.work)));
            }
            Routine::Plate | Routine::ToolLength | Routine::Map | Routine::Tool(_) | Routine::AtSetter(_) => {}
            _ => facts.push(("Tip diameter", scale.show_or_empty(probe.tip_diameter))),
        }
        match (probing.routine, snapshot.probe.row) {
            (Routine::Map | Routine::Angle(_), _) => {}
            (routine, 0) if sets_tool(routine) => facts.push(("Writes to", "no tool: give TOOL NO".to_owned())),
            (routine, row) if sets_tool(routine) => facts.push(("Writes to", format!("tool offset {row}"))),
            _ => facts.push(("Writes to", rules(snapshot).naming.work_offset(self.target(snapshot)))),
        }
        let (top, rest) = split_top(area, facts.len() as u16 + 3);
        let inside = screen.card(top, &format!("SET-UP  {}", scale.name));
        let reading = |axis| format!("{axis} {}", Scale::axis(snapshot, axis).show(snapshot.readout.absolute[axis]));
        let at: Vec<_> = axes(snapshot).into_iter().filter(|axis| !axis.is_rotary()).map(reading).collect();
        screen.put(inside, &at.join("  "), Role::Strong);
        screen.facts(below(inside, 1), &facts);
        screen.corner(top, &format!("step {}", scale.show(snapshot.jog.step)), Role::Dim);
        rest
    }

    fn draw_result(&self, screen: &mut Screen, area: Rect, snapshot: &Snapshot) {
        let Some(finding) = &snapshot.probe.finding else { return };
        let mut rest = screen.card(area, "RESULT, NOT YET WRITTEN");
        for (field, value) in finding.changes(self.target(snapshot), snapshot.probe.shift) {
            let (scale, now) = (Scale::field(snapshot, field), snapshot.memory.get(field));
            let text = match field {
                Field::Variable(_) => format!("{field} = {} degrees", Fixed::new(value, 4)),
                Field::Work(system, axis) => {
                    let name = rules(snapshot).naming.work_offset(system);
                    format!("{name} {axis} {} → {}", scale.show_or_empty(now), scale.show(value))
                }
                Field::Tool(_, ToolValue::X) => {
                    format!("{field} dia {} → {}", scale.show_or_empty(now), scale.show(value))
                }
                _ => format!("{field} {} → {}", scale.show_or_empty(now), scale.show(value)),
            };
            rest = screen.paragraph(rest, &text, Role::Strong);
        }
        for &(axis, size) in &finding.sizes {
            rest =
                screen.paragraph(rest, &format!("Across {axis}: {}", Scale::length(snapshot).show(size)), Role::Text);
        }
        for caution in cautions(finding, snapshot) {
            rest = screen.paragraph(rest, &caution, Role::Warning);
        }
        screen.paragraph(below(rest, 1), "WRITE saves it; UNDO takes it back.", Role::Good);
    }

    fn draw_steps(&self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let (snapshot, view) = (&*desk.snapshot, &desk.snapshot.probe);
        let mut rest = screen.card(area, "STEPS");
        if let Some(points) = view.points_done {
            let text = match snapshot.state {
                State::Hold => format!(
                    "Held. In JOG, {} goes on, and a jog key ends the routine.",
                    desk.keymap.hint(Op::CycleStart)
                ),
                _ => format!("Probing: {points} measured. {} holds.", desk.keymap.hint(Op::HoldOrCancel)),
            };
            screen.paragraph(rest, &text, Role::Strong);
            return;
        }
        let proof = match view.proof {
            Proof::Unproven if snapshot.board.port.is_none() => "Prove the probe: press TOUCH",
            Proof::Unproven => "Prove the probe: touch it",
            Proof::Closed => "The probe is closed: let go",
            Proof::Proven => "The probe works",
        };
        let probing = self.probing(desk.view);
        let needs_diameter = matches!(probing.routine, Routine::Tool(_)) && probing.routine != guide::TOOL_Z;
        let steps = [
            needs_diameter.then(|| (probing.known.is_some(), "Give the diameter: SIZES".to_owned())),
            Some((desk.mode() == Mode::Jog, format!("JOG mode ({})", desk.keymap.hint(Op::Mode(Mode::Jog))))),
            Some((view.proof == Proof::Proven, proof.to_owned())),
            Some((false, format!("Jog to the start, then {}", desk.keymap.hint(Op::CycleStart)))),
        ];
        for (done, text) in steps.into_iter().flatten() {
            let (mark, role) = if done { ("[x]", Role::Good) } else { ("[ ]", Role::Text) };
            rest = screen.paragraph(rest, &format!("{mark} {text}"), role);
        }
        if is_lathe(snapshot) && !view.unmeasured.is_empty() {
            let fields: Vec<_> = view.unmeasured.iter().map(Field::to_string).collect();
            rest = screen.paragraph(rest, &format!("The job waits for {}", fields.join(", ")), Role::Strong);
        }
        if let Some(failure) = &view.failure {
            screen.paragraph(below(rest, 1), failure, Role::Warning);
        }
    }
}

impl Face for Prober {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let snapshot = &*desk.snapshot;
        let (left, right) = split_left(area, area.width.saturating_sub(42.max(area.width / 3)));
        match desk.view {
            View::Map => map::draw(screen, left, snapshot),
            _ => guide::draw(screen, left, self.probing.routine, snapshot),
        }
        let rest = self.draw_settings(screen, right, desk);
        match (desk.view, &snapshot.probe.finding) {
            (View::Map, _) => {
                let rest = map::draw_facts(screen, rest, snapshot);
                self.draw_steps(screen, rest, desk);
            }
            (_, Some(_)) => self.draw_result(screen, rest, snapshot),
            (_, None) => self.draw_steps(screen, rest, desk),
        }
    }

    fn soft_keys(&self, desk: &Desk) -> Vec<Op> {
        use ProbeOp::{Anchor, Follow, LoadMap, Measures, Routine, SaveMap, Side, Target, Touch, Write};
        let last = if desk.snapshot.board.port.is_none() { Op::Probe(Touch) } else { Op::JogStyle };
        let (own, other) = match desk.view {
            View::Map => ([Follow, SaveMap, Measures, LoadMap, Anchor], Op::Show(View::Probe)),
            _ => ([Routine, Side, Measures, Target, Write], Op::Undo),
        };
        let views =
            [if is_lathe(&desk.snapshot) { View::Wear } else { View::Map }, View::Work, View::Tools].map(Op::Show);
        let jogging = [Op::SpindleTool, Op::JogStyle, Op::JogStep(Adjust::Down), Op::JogStep(Adjust::Up)];
        [&own.map(Op::Probe)[..], &[other, last], &views, &jogging].concat()
    }

    fn enter(&mut self, desk: &mut Desk) {
        let (snapshot, routine) = (&*desk.snapshot, self.probing.routine);
        self.probing.routine = match snapshot.probe.unmeasured.first() {
            // A result that waits belongs to the routine that is shown.
            _ if snapshot.probe.finding.is_some() => routine,
            None if routine.suits(snapshot.profile.kind) => routine,
            None => Routine::Plate,
            Some(Field::Tool(_, ToolValue::Length)) => Routine::ToolLength,
            Some(_) if snapshot.profile.tool_change.method == ChangeMethod::Setter => guide::AT_SETTER,
            Some(Field::Tool(_, ToolValue::Z)) => guide::TOOL_Z,
            Some(_) => guide::TOOL_X,
        };
    }

    fn perform(&mut self, op: Op, desk: &mut Desk) -> bool {
        let is_probing = desk.snapshot.probe.points_done.is_some();
        match op {
            Op::CycleStart => return self.cycle_start(desk),
            Op::Mode(Mode::Auto) => {
                desk.turn_to(Page::Position);
                return false;
            }
            Op::Undo => desk.send(Command::Undo),
            Op::Probe(_) if is_probing => desk.refuse("A routine is running. Wait for its end, or press Reset."),
            Op::Probe(ProbeOp::Routine) => desk.ask(routines(&desk.snapshot)),
            Op::Probe(ProbeOp::Side) => match guide::next_side(self.probing.routine) {
                Some(routine) => self.choose(routine, desk),
                None => desk.refuse("This routine has no sides to choose from."),
            },
            Op::Probe(ProbeOp::Measures)
                if guide::measures(self.probing(desk.view).routine, &desk.snapshot).is_empty() =>
            {
                desk.refuse("The setter's sizes are in the machine's profile.");
            }
            Op::Probe(ProbeOp::Target) if sets_tool(self.probing.routine) => {
                desk.refuse("It goes to the offset of the tool in use. Choose that with TOOL NO, or in MDI.");
            }
            Op::Probe(ProbeOp::Measures) => desk.ask(measures(self.probing(desk.view), &desk.snapshot)),
            Op::Probe(ProbeOp::Target) => desk.ask(targets(&desk.snapshot)),
            Op::Probe(ProbeOp::Write) => send(desk, ProbeCommand::Write(self.target(&desk.snapshot))),
            Op::Probe(ProbeOp::Touch) => send(desk, ProbeCommand::TouchSimulated),
            Op::Probe(ProbeOp::Follow) => send(desk, ProbeCommand::FollowMap(!self.lights(op, desk))),
            Op::Probe(ProbeOp::SaveMap) => map::ask_to_save(desk),
            Op::Probe(ProbeOp::LoadMap) => map::ask_to_load(desk),
            Op::Probe(ProbeOp::Anchor) => map::ask_to_anchor(desk),
            _ => return false,
        }
        true
    }

    fn lights(&self, op: Op, desk: &Desk) -> bool {
        op == Op::Probe(ProbeOp::Follow) && desk.snapshot.probe.surface.as_ref().is_some_and(|kept| kept.active)
    }
}

/// What has gone into a result, or has not, that the operator may have forgotten.
fn cautions(finding: &Finding, snapshot: &Snapshot) -> Vec<String> {
    let (view, mut cautions) = (&snapshot.probe, Vec::new());
    let shifted = finding.zero.iter().filter(|&&(axis, _)| view.shift[axis] != 0.0);
    let shifts: Vec<_> =
        shifted.map(|&(axis, _)| format!("{axis} {}", Scale::axis(snapshot, axis).show(view.shift[axis]))).collect();
    if !shifts.is_empty() {
        cautions.push(format!("Allows for the external offset and the shift: {}.", shifts.join(", ")));
    }
    if snapshot.modes.local_shift != Position::ZERO {
        cautions.push("The local shift is left out.".to_owned());
    }
    let own = snapshot.memory.tool.get(&view.row).map_or(0.0, |tool| tool.length + tool.wear.length);
    let sets_z = !is_lathe(snapshot) && finding.zero.iter().any(|&(axis, _)| axis == Axis::Z);
    if sets_z && view.row != 0 && own != view.tool_offset[Axis::Z] {
        let own = Scale::length(snapshot).show(own);
        cautions.push(format!("Tool {}'s length of {own} is not the one in force.", view.row));
    }
    cautions
}

fn routines(snapshot: &Snapshot) -> Dialog {
    guide::routines(snapshot).fold(Dialog::choice("Routine", "What is to be found?"), |dialog, routine| {
        dialog.option(guide::name(routine), move |panel| {
            panel.desk.show(View::Probe);
            panel.faces.prober.choose(routine, &mut panel.desk);
        })
    })
}

fn measures(probing: Probing, snapshot: &Snapshot) -> Dialog {
    let prompt = move |&(measure, label): &(Measure, &str), snapshot: &Snapshot| {
        let scale = measure.scale(snapshot);
        let text = format!("In {}. Now {}.", scale.name, scale.show_or_empty(measure.of(&probing, snapshot)));
        Dialog::number(label, text, move |panel: &mut Panel, typed| {
            let (prober, value) = (&mut panel.faces.prober, scale.inward(typed));
            match measure {
                Measure::Face if value.abs() <= *Probing::LENGTHS.end() => prober.face = value,
                Measure::Face => panel.desk.refuse("That must be within 2000 mm of Z zero."),
                Measure::Plate if Probing::PLATES.contains(&value) => prober.probing.plate = Some(value),
                Measure::Plate => panel.desk.refuse("That must be from 0 to 200 mm."),
                _ if !Probing::LENGTHS.contains(&value) => panel.desk.refuse("That must be from 0.1 to 2000 mm."),
                Measure::Size if probing.routine == Routine::Map => prober.spacing = value,
                Measure::Size => prober.probing.size = value,
                Measure::Depth => prober.probing.depth = value,
                Measure::Reach => prober.probing.reach = value,
                Measure::Diameter => prober.outside = Some(value),
                Measure::Bore => prober.bore = Some(value),
            }
            // A result that was worked out from the old number would be wrong by the difference.
            if matches!(measure, Measure::Plate | Measure::Face | Measure::Diameter | Measure::Bore) {
                send(&mut panel.desk, ProbeCommand::Discard);
            }
        })
    };
    match guide::measures(probing.routine, snapshot) {
        [only] => prompt(only, snapshot),
        all => all.iter().fold(Dialog::choice("Sizes", "Which one?"), |dialog, row| {
            dialog.option(row.1, move |panel| panel.desk.ask(prompt(row, &panel.desk.snapshot)))
        }),
    }
}

fn targets(snapshot: &Snapshot) -> Dialog {
    let dialog = Dialog::choice("Work offset", "Where is the result to be written?");
    let dialog = dialog.option("The one in force", |panel| panel.faces.prober.target = None);
    (1..=6).map(WorkSystem::Standard).fold(dialog, |dialog, system| {
        dialog.option(rules(snapshot).naming.work_offset(system), move |panel| panel.faces.prober.target = Some(system))
    })
}
