//! The shape that roughing must leave. Passes run towards smaller `x`, and each lies at a smaller `y` than the last.

use glam::DVec2;

const GRAZE: f64 = 1e-6;
/// Radians between the corners that stand for an arc of an allowance.
const ARC_STEP: f64 = 0.1;

/// Edges, with the material below them. They may overlap, since only the first that a pass meets counts.
#[derive(Debug, Clone, Default)]
pub struct Stock(Vec<[DVec2; 2]>);

impl Stock {
    pub fn of(outline: &[DVec2]) -> Self {
        Self(outline.windows(2).map(|pair| [pair[0], pair[1]]).collect())
    }

    /// Grown by `allowance` on every side.
    #[must_use]
    pub fn grown(self, allowance: f64) -> Self {
        if allowance <= 0.0 {
            return self;
        }
        let flanks = self.0.iter().flat_map(|&[from, to]| {
            let aside = (to - from).normalize_or_zero().perp() * allowance;
            [[from + aside, to + aside], [from - aside, to - aside]]
        });
        let caps = self.0.windows(2).flat_map(|pair| {
            let ([from, corner], [_, to]) = (pair[0], pair[1]);
            let (arriving, leaving) = ((corner - from).normalize_or_zero(), (to - corner).normalize_or_zero());
            let turn = arriving.perp_dot(leaving).atan2(arriving.dot(leaving));
            let (steps, outward) =
                ((turn.abs() / ARC_STEP).ceil().max(1.0), arriving.perp() * -allowance.copysign(turn));
            let point = move |step: f64| corner + DVec2::from_angle(turn * step / steps).rotate(outward);
            (0..steps as u32).map(move |step| [point(step.into()), point(f64::from(step) + 1.0)])
        });
        Self(flanks.chain(caps).collect())
    }

    /// Adds the face below its front end, which no pass may run into.
    #[must_use]
    pub fn with_face(mut self, down_to: f64) -> Self {
        let front = self.corners().max_by(|one, other| one.x.total_cmp(&other.x).then(other.y.total_cmp(&one.y)));
        self.0.extend(front.map(|front| [front, front.with_y(down_to.min(front.y) - 1.0)]));
        self
    }

    /// Adds what the tool cannot reach behind each corner: below a line from it that goes this way.
    #[must_use]
    pub fn with_shadows(mut self, way: DVec2) -> Self {
        let floor = self.corners().map(|corner| corner.y).fold(f64::MAX, f64::min);
        let shadows: Vec<_> =
            self.corners().map(|corner| [corner, corner + way * ((floor - corner.y) / way.y)]).collect();
        self.0.extend(shadows);
        self
    }

    fn corners(&self) -> impl Iterator<Item = DVec2> + '_ {
        self.0.iter().flatten().copied()
    }

    /// Where edges cross a level, from the front backwards. A pass along the top of an edge does not cross it.
    pub fn crossings(&self, level: f64) -> Vec<f64> {
        let level = level + GRAZE;
        let crossing = |[from, to]: &[DVec2; 2]| {
            ((from.y > level) != (to.y > level)).then(|| from.lerp(*to, (level - from.y) / (to.y - from.y)).x)
        };
        let mut crossings: Vec<f64> = self.0.iter().filter_map(crossing).collect();
        crossings.sort_by(|one, other| other.total_cmp(one));
        crossings
    }

    pub fn covers(&self, point: DVec2) -> bool {
        let above = |[from, to]: &[DVec2; 2]| {
            (from.x > point.x) != (to.x > point.x)
                && from.lerp(*to, (point.x - from.x) / (to.x - from.x)).y > point.y + 2.0 * GRAZE
        };
        self.0.iter().any(above)
    }

    /// Where a ray first meets it.
    pub fn first_hit(&self, from: DVec2, way: DVec2) -> Option<DVec2> {
        let distance = |[start, end]: &[DVec2; 2]| {
            let (edge, offset) = (*end - *start, *start - from);
            let (distance, fraction) =
                (offset.perp_dot(edge) / way.perp_dot(edge), offset.perp_dot(way) / way.perp_dot(edge));
            (distance > GRAZE && (0.0..=1.0).contains(&fraction)).then_some(distance)
        };
        self.0.iter().filter_map(distance).reduce(f64::min).map(|distance| from + way * distance)
    }

    /// How far one can go from `from` along its level towards `limit`.
    pub fn reach(&self, from: DVec2, limit: f64) -> f64 {
        let crossings = self.crossings(from.y).into_iter();
        if limit < from.x {
            crossings.filter(|x| *x <= from.x + GRAZE).fold(limit, f64::max)
        } else {
            crossings.filter(|x| *x >= from.x - GRAZE).fold(limit, f64::min)
        }
    }

    /// The wall that is seen from `foot` towards `limit`, from that level up to `top`.
    pub fn wall(&self, foot: DVec2, top: f64, limit: f64) -> Vec<DVec2> {
        let bends = self.corners().map(|corner| corner.y).filter(|y| *y > foot.y + 4.0 * GRAZE && *y <= top + GRAZE);
        let mut levels: Vec<f64> = bends.flat_map(|y| [y - 3.0 * GRAZE, y]).chain([foot.y, top]).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        let mut points: Vec<DVec2> = Vec::new();
        for level in levels {
            let point = DVec2::new(self.reach(foot.with_y(level), limit), level);
            match points[..] {
                // Running on over the top of a step would only cut what the pass before has cut.
                [.., last] if level >= top - GRAZE && (last.y - level).abs() < 5.0 * GRAZE => break,
                [.., before, last] if (last - before).normalize_or_zero().perp_dot(point - last).abs() < 1e-5 => {
                    points.pop();
                }
                _ => {}
            }
            points.push(point);
        }
        points
    }
}
