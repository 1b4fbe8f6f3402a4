//! POS: where the tool is, and how the job is going.

use ratatui::layout::{Margin, Rect};

use super::Face;
use super::graph::usual_projection;
use crate::control::{Adjust, Mode, Overridable, Snapshot, Switch};
use crate::geometry::{Position, Turn};
use crate::ui::cards;
use crate::ui::desk::Desk;
use crate::ui::digits::Font;
use crate::ui::measure::{Scale, axes, is_lathe, work_offset};
use crate::ui::op::Op;
use crate::ui::plot::{Camera, Plot};
use crate::ui::screen::{Screen, below, padded, share, split_bottom, split_right, split_top, top};
use crate::ui::theme::{Glyphs, Role};
use crate::ui::view::View;

/// The least that is worth a box for the program or the jog buttons.
const WORK_ROWS: u16 = 7;

#[derive(Default)]
pub struct Positions {
    plot: Plot,
}

impl Face for Positions {
    fn draw(&mut self, screen: &mut Screen, area: Rect, desk: &Desk) {
        let snapshot = &*desk.snapshot;
        let readout = &snapshot.readout;
        if desk.view == View::AllPositions {
            return draw_all(screen, area, desk);
        }
        let (left, right) = split_right(area, (area.width * 2 / 5).max(39));
        let count = axes(snapshot).len() as u16;
        // Without half blocks only the whole height gives solid digits, so the program moves to the right.
        let beside = area.height < 2 * WORK_ROWS + 5 || screen.theme.glyphs == Glyphs::Console && area.height < 28;
        let room = if beside { left } else { split_bottom(left, WORK_ROWS.max(left.height / 3)).0 };
        let font = Font::fitting(padded(room).inner(Margin::new(1, 1)), count, screen.theme.glyphs);
        let margin = if room.height >= font.height(count) + 4 && left.width > 60 { 4 } else { 2 };
        let (large, under) = split_top(left, font.height(count) + margin);
        let least = if snapshot.mode == Mode::Jog { WORK_ROWS } else { 5 };
        let (large, under) = if under.height < least { (left, top(under, 0)) } else { (large, under) };
        let (name, at) = match desk.view {
            View::Relative => ("RELATIVE", readout.relative),
            _ => ("ABSOLUTE", readout.absolute),
        };
        draw_large(screen, large, name, at, snapshot);

        let (small, rest) = split_top(right, cards::position_rows(snapshot));
        let boxes = [(name, at), ("TO GO", readout.to_go), ("MACHINE", readout.machine)];
        for (index, (title, at)) in boxes.into_iter().enumerate() {
            cards::position(screen, share(small, index, boxes.len()), title, at, snapshot);
        }
        if under.is_empty() {
            // Jogging needs its buttons more than the feed.
            let keeps_work = rest.height >= 11 || snapshot.mode == Mode::Jog;
            let (status, work) =
                split_bottom(rest, if keeps_work { rest.height.saturating_sub(7).max(WORK_ROWS) } else { 0 });
            if status.height >= 4 {
                cards::machining(screen, status, snapshot);
            }
            return draw_work(screen, if status.height >= 4 { work } else { rest }, desk);
        }
        draw_work(screen, under, desk);
        let (status, graph) = split_top(rest, if rest.height >= 22 { 14 } else { rest.height });
        cards::machining(screen, status, snapshot);
        let inside = screen.frame(graph, "PATH");
        if !inside.is_empty() {
            self.plot.draw(screen, inside, Camera::fitted(usual_projection(snapshot)), snapshot);
        }
    }

    fn soft_keys(&self, desk: &Desk) -> Vec<Op> {
        let views = [View::Absolute, View::Relative, View::AllPositions].map(Op::Show);
        let counters = [Op::Origin, Op::Preset, Op::Halve, Op::Units];
        let switches =
            [Switch::SingleBlock, Switch::BlockSkip(1), Switch::OptionalStop, Switch::DryRun].map(Op::Toggle);
        let find_zero = if desk.snapshot.rig.homing { Op::Home } else { Op::ConfirmPosition };
        let moving = [Op::JogStyle, Op::JogStep(Adjust::Down), Op::JogStep(Adjust::Up), find_zero];
        let by_hand = [
            Op::Spindle(Some(Turn::Cw)),
            Op::Spindle(Some(Turn::Ccw)),
            Op::Spindle(None),
            Op::SpindleSpeed,
            Op::Flood,
            Op::Mist,
            Op::GoToZero,
        ];
        let jog_feeds = [Op::JogFeed(Adjust::Down), Op::JogFeed(Adjust::Up), Op::SpindleTool];
        let overrides = [Overridable::Feed, Overridable::Rapid, Overridable::Spindle]
            .map(|what| [Op::Override(what, Adjust::Down), Op::Override(what, Adjust::Up)]);
        let overrides = [overrides.as_flattened(), &[Op::Override(Overridable::Feed, Adjust::Normal)]].concat();
        let job = [Op::Restart, Op::Outline, Op::Toggle(Switch::MachineLock)];
        match (desk.mode() == Mode::Jog, desk.view == View::Relative) {
            (true, true) => [&views[..], &counters, &moving, &jog_feeds, &by_hand].concat(),
            (true, false) => [&views[..], &moving, &by_hand, &jog_feeds, &counters].concat(),
            (false, true) => [&views[..], &counters, &overrides, &job, &switches].concat(),
            (false, false) => {
                [&views[..], &switches, &overrides, &job, &[Op::BlockSkips, Op::Parts, Op::Units]].concat()
            }
        }
    }
}

fn draw_work(screen: &mut Screen, area: Rect, desk: &Desk) {
    if desk.snapshot.mode == Mode::Jog {
        cards::jog_pad(screen, area, desk);
    } else {
        cards::program(screen, area, &desk.snapshot);
    }
}

fn draw_large(screen: &mut Screen, area: Rect, name: &str, at: Position, snapshot: &Snapshot) {
    let work = if name == "ABSOLUTE" { format!("  {}", work_offset(snapshot)) } else { String::new() };
    let diameter = if is_lathe(snapshot) { "  X dia" } else { "" };
    let inside = screen.card(area, &format!("{name}{work}  {}{diameter}", Scale::length(snapshot).name));
    let axes = axes(snapshot);
    let font = Font::fitting(inside, axes.len() as u16, screen.theme.glyphs);
    let inside = if inside.width > 80 { padded(padded(inside)) } else { inside };
    let first = below(inside, inside.height.saturating_sub(font.height(axes.len() as u16)).div_ceil(2));
    let role = if snapshot.readout.trusted { Role::Digits } else { Role::Dim };
    for (index, axis) in (0..).zip(axes) {
        let number = Scale::axis(snapshot, axis).show(at[axis]);
        font.draw(screen, below(first, index * font.pitch()), axis.letter(), &number, role);
    }
}

fn draw_all(screen: &mut Screen, area: Rect, desk: &Desk) {
    let snapshot = &*desk.snapshot;
    let readout = &snapshot.readout;
    let all = [
        ("ABSOLUTE", readout.absolute),
        ("RELATIVE", readout.relative),
        ("MACHINE", readout.machine),
        ("TO GO", readout.to_go),
    ];
    let half = axes(snapshot).len() as u16 * 3 + 2;
    let two_by_two = area.height >= 2 * half + 14;
    let (boxes, rest) = split_top(area, if two_by_two { 2 * half } else { cards::position_rows(snapshot) });
    for (index, (name, at)) in all.into_iter().enumerate() {
        if two_by_two {
            let band = top(below(boxes, index as u16 / 2 * half), half);
            draw_large(screen, share(band, index % 2, 2), name, at, snapshot);
        } else {
            cards::position(screen, share(boxes, index, all.len()), name, at, snapshot);
        }
    }
    draw_work(screen, share(rest, 0, 2), desk);
    cards::machining(screen, share(rest, 1, 2), snapshot);
}
