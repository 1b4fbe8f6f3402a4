//! Moves: checked, given a feed that the board understands, and fitted or sent as they are.

use super::Planner;
use super::cause::{Notice, Refused};
use super::fit::WINDOW;
use super::wire::Source;
use crate::action::{Feed, Move, Origin, Pace, PathMode, Probe};
use crate::geometry::{Axis, Circular, Position, Segment};
use crate::machine::Tapping;

/// So many mm a revolution, and more than the axes can do, is a feed per minute given in the wrong mode.
const ABSURD_FEED: f64 = 10.0;
/// A lower speed goes to the board as S0.
const LEAST_RPM: f64 = 0.005;
/// grblHAL refuses a thread that needs more than this share of Z's top rate.
const THREAD_RATE_SHARE: f64 = 0.9;
/// It starts a thread on the second index pulse.
const INDEX_WAIT_TURNS: f64 = 1.5;
/// Enough for a full circle of 100 m radius; it bounds the work that an absurd arc can cause.
const MOST_CHORDS: usize = 1 << 14;

impl Planner {
    #[inline]
    pub(super) fn plan_move(&mut self, origin: Origin, &Move { ref path, pace }: &Move) -> Result<(), Refused> {
        self.limits.check(path)?;
        match pace {
            Pace::Rapid => self.plan_rapid(origin, path),
            Pace::Feed(feed) => self.plan_cut(origin, path, feed)?,
            Pace::Thread { lead, start_degrees } => self.plan_thread(origin, path, lead, start_degrees)?,
            Pace::Tap { lead } => self.plan_tap(origin, path, lead)?,
        }
        self.only_computing = false;
        self.threading = matches!(pace, Pace::Thread { .. });
        if matches!(self.path_mode, PathMode::ExactStop) {
            self.wire.dwell(origin, 0.0);
        }
        Ok(())
    }

    pub(super) fn plan_probe(&mut self, origin: Origin, probe: &Probe) -> Result<(), Refused> {
        let path = Segment::line(probe.from, probe.to);
        self.limits.check(&path)?;
        self.check_feed(probe.feed)?;
        self.flush();
        if !self.is_ideal() && !self.wire.would_move(&probe.to) {
            return Err(Refused::EmptyProbe);
        }
        self.leave_cut(origin);
        let feed = self.board_feed(origin, &path, probe.feed);
        self.wire.probe(origin, &probe.to, feed, probe.until);
        Ok(())
    }

    fn plan_rapid(&mut self, origin: Origin, path: &Segment) {
        self.flush();
        self.leave_cut(origin);
        self.follow_surface_speed(origin, &Segment::line(path.to, path.to));
        for end in self.chord_ends(path) {
            self.wire.rapid(origin, &end);
        }
    }

    #[inline]
    fn plan_cut(&mut self, origin: Origin, path: &Segment, feed: Feed) -> Result<(), Refused> {
        let feed = self.options.dry_run_feed.map_or(feed, Feed::PerMinute);
        self.check_feed(feed)?;
        if let Feed::PerRevolution(feed @ ABSURD_FEED..) = feed
            && !self.is_ideal()
            && feed * self.outputs.rpm() > self.limits.feed_along(path)
        {
            return Err(Refused::FeedMeantPerMinute { feed });
        }
        self.enter_cut(origin, path);
        if self.outputs.holds_surface_speed() {
            self.cut_at_surface_speed(origin, path, feed);
        } else {
            self.cut(origin, path, feed);
        }
        Ok(())
    }

    /// Halves the move until one spindle speed suits each piece.
    fn cut_at_surface_speed(&mut self, origin: Origin, path: &Segment, feed: Feed) {
        // Each piece of an arc larger than any machine would become as many chords as the whole may.
        if self.needs_two_speeds(path) && path.chord_count(self.geometry.chord_allowance()) < MOST_CHORDS {
            let feed = if let Feed::InverseTime(inverse) = feed { Feed::InverseTime(2.0 * inverse) } else { feed };
            self.cut_at_surface_speed(origin, &path.part(0.0, 0.5), feed);
            self.cut_at_surface_speed(origin, &path.part(0.5, 1.0), feed);
        } else {
            self.follow_surface_speed(origin, path);
            self.cut(origin, path, feed);
        }
    }

    #[inline]
    fn cut(&mut self, origin: Origin, path: &Segment, feed: Feed) {
        let feed = self.board_feed(origin, path, feed);
        let may_fit = self.options.fit && matches!(self.path_mode, PathMode::Blend { .. });
        if may_fit && path.arc.is_none() && !turns_rotary_axis(path) {
            if !self.fitter.is_empty() && !self.fitter.continues(path, feed) {
                self.release(0);
            }
            self.fitter.push(path, feed, origin);
            if self.fitter.held() >= WINDOW {
                self.release(WINDOW / 2);
            }
            return;
        }
        self.flush();
        match &path.arc {
            Some(arc) if !turns_rotary_axis(path) => self.send_arc(origin, path, arc, feed),
            _ => self.send_chords(origin, path, feed),
        }
    }

    /// Sends fits until no more than `keep` moves are held.
    pub(super) fn release(&mut self, keep: usize) {
        while self.fitter.held() > keep {
            let fit = self.fitter.take(&self.geometry);
            let fitted = if self.options.text { self.fitter.sources(&fit) } else { None };
            let source = Source { origin: fit.origin, fitted };
            match &fit.path.arc {
                Some(arc) => self.wire.arc(source, &fit.path, arc, self.fitter.feed()),
                None => self.wire.line(source, &fit.path.to, self.fitter.feed()),
            }
            let released = self.fitter.pushed() - self.fitter.held() as u64;
            while let Some((_, step)) = self.waiting.pop_front_if(|(moves_before, _)| *moves_before <= released) {
                self.wire.host(step);
            }
        }
    }

    fn send_arc(&mut self, origin: Origin, path: &Segment, arc: &Circular, feed: f64) {
        if let Some(rounded @ Segment { arc: Some(arc), .. }) = &self.geometry.rounded_arc(path, arc) {
            self.wire.arc(origin.into(), rounded, arc, feed);
        } else if self.geometry.worth_halving(path, arc) {
            let half = Circular { sweep: arc.sweep / 2.0, ..*arc };
            self.send_arc(origin, &path.part(0.0, 0.5), &half, feed);
            self.send_arc(origin, &path.part(0.5, 1.0), &half, feed);
        } else {
            self.send_chords(origin, path, feed);
        }
    }

    fn send_chords(&mut self, origin: Origin, path: &Segment, feed: f64) {
        for end in self.chord_ends(path) {
            self.wire.line(origin.into(), &end, feed);
        }
    }

    fn chord_ends<'a>(&self, path: &'a Segment) -> impl Iterator<Item = Position> + use<'a> {
        let count = path.chord_count(self.geometry.chord_allowance()).min(MOST_CHORDS);
        (1..count).map(move |chord| path.point_at(chord as f64 / count as f64)).chain([path.to])
    }

    fn plan_thread(&mut self, origin: Origin, path: &Segment, lead: f64, start_degrees: f64) -> Result<(), Refused> {
        let travel = (path.to - path.from).linear();
        let pitch = lead * (travel.length() / travel.abs().max_element()).max(1.0);
        if !self.is_ideal() {
            if !self.rig.spindle.encoder {
                return Err(Refused::NoEncoder);
            } else if path.arc.is_some() || turns_rotary_axis(path) {
                return Err(Refused::CurvedThread);
            } else if start_degrees.rem_euclid(360.0) > 1e-6 {
                return Err(Refused::ThreadStartAngle { degrees: start_degrees });
            }
        }
        if self.options.dry_run_feed.is_some() || self.is_ideal() {
            return self.plan_cut(origin, path, Feed::PerRevolution(pitch));
        }
        let most = self.limits.feed_along(path).min(THREAD_RATE_SHARE * self.rig.drive(Axis::Z).max_rate);
        let feed = self.lead_feed(pitch, most)?;
        self.flush();
        if self.threading {
            self.warn(origin, Notice::ChainedThread);
        }
        self.leave_cut(origin);
        self.wire.thread(origin, &path.to, pitch, feed, INDEX_WAIT_TURNS * 60.0 / self.outputs.rpm());
        Ok(())
    }

    /// Even with an encoder, the board stops the axis at the bottom while the spindle runs on, which breaks the tap.
    fn plan_tap(&mut self, origin: Origin, path: &Segment, lead: f64) -> Result<(), Refused> {
        match self.rig.spindle.tapping {
            _ if self.is_ideal() => {}
            Tapping::Rigid => return Err(Refused::RigidTapping),
            Tapping::Refused => return Err(Refused::TappingForbidden),
            Tapping::Floating if self.options.dry_run_feed.is_some() => {}
            Tapping::Floating => _ = self.lead_feed(lead, self.limits.feed_along(path))?,
        }
        self.plan_cut(origin, path, Feed::PerRevolution(lead))
    }

    /// Slowing such a move down would change its lead, so it is refused instead.
    fn lead_feed(&self, lead: f64, most: f64) -> Result<f64, Refused> {
        self.check_feed(Feed::PerRevolution(lead))?;
        let feed = lead * self.outputs.rpm();
        if feed > most { Err(Refused::LeadTooFast { feed, most }) } else { Ok(feed) }
    }

    #[inline]
    fn check_feed(&self, feed: Feed) -> Result<(), Refused> {
        let (Feed::PerMinute(value) | Feed::PerRevolution(value) | Feed::InverseTime(value)) = feed;
        if self.is_ideal() {
            Ok(())
        } else if matches!(feed, Feed::PerRevolution(_)) && self.outputs.rpm() < LEAST_RPM {
            Err(Refused::SpindleStopped)
        } else if value > 0.0 {
            Ok(())
        } else {
            Err(Refused::NoFeed)
        }
    }

    /// The feed along all axes together, a minute. The board slows it to what the axes can do in each direction.
    #[inline]
    fn board_feed(&mut self, origin: Origin, path: &Segment, feed: Feed) -> f64 {
        let asked = match feed {
            Feed::PerMinute(feed) => feed * rotary_stretch(path),
            Feed::PerRevolution(feed) => feed * self.outputs.rpm() * rotary_stretch(path),
            Feed::InverseTime(inverse) => inverse * path.length(),
        };
        if asked > self.limits.safe_feed {
            let most = self.limits.feed_along(path);
            if asked > most * 1.001 {
                self.warn(origin, Notice::FeedClamped { asked, most });
            }
        }
        // Only the ideal machine gets here without a feed; it is timed as a rapid.
        if asked > 0.0 && asked < self.limits.top_feed { asked } else { self.limits.top_feed }
    }
}

#[inline]
pub(super) fn turns_rotary_axis(path: &Segment) -> bool {
    path.from.0[3..] != path.to.0[3..]
}

/// How much longer the board takes a move to be than the program does, which measures only the linear axes.
#[inline]
fn rotary_stretch(path: &Segment) -> f64 {
    if !turns_rotary_axis(path) {
        return 1.0;
    }
    let mut linear = *path;
    linear.to.0[3..].copy_from_slice(&path.from.0[3..]);
    let length = linear.length();
    if length > 1e-6 { path.length() / length } else { 1.0 }
}
