//! The mathematics of free curves: a cubic spline through points, and NURBS. [`super::curves::chords`] flattens them.

use glam::{DVec3, DVec4};

/// The highest order of a NURBS: a cubic.
pub const HIGHEST_ORDER: usize = 4;

/// The slope at each point, by length along the chords, that makes curvature continuous. An end without a tangent
/// is left straight. Neighbouring points must differ.
pub fn slopes(points: &[DVec3], [first, last]: [Option<DVec3>; 2]) -> Vec<DVec3> {
    let chords: Vec<_> = points.windows(2).map(|pair| (pair[1] - pair[0]).normalize_and_length()).collect();
    let (Some(&(opening, _)), Some(&(closing, _))) = (chords.first(), chords.last()) else { return Vec::new() };
    let head = first.map_or((0.0, 2.0, 1.0, 3.0 * opening), |tangent| (0.0, 1.0, 0.0, tangent));
    let tail = last.map_or((1.0, 2.0, 0.0, 3.0 * closing), |tangent| (0.0, 1.0, 0.0, tangent));
    let inner = chords.windows(2).map(|pair| {
        let [(arriving, before), (leaving, after)] = [pair[0], pair[1]];
        (after, 2.0 * (before + after), before, 3.0 * (after * arriving + before * leaving))
    });
    // The system has three bands: one sweep down, and one back up.
    let mut rows: Vec<(f64, DVec3)> = Vec::new();
    for (below, middle, above, value) in [head].into_iter().chain(inner).chain([tail]) {
        let (earlier_above, earlier_value) = rows.last().copied().unwrap_or_default();
        let pivot = middle - below * earlier_above;
        rows.push((above / pivot, (value - below * earlier_value) / pivot));
    }
    for index in (1..rows.len()).rev() {
        rows[index - 1].1 = rows[index - 1].1 - rows[index - 1].0 * rows[index].1;
    }
    rows.into_iter().map(|(_, slope)| slope).collect()
}

/// One span of a spline: its chord, and how it departs from that near each end.
#[derive(Debug, Clone, Copy)]
pub struct Cubic {
    pub from: DVec3,
    pub to: DVec3,
    bulges: [DVec3; 2],
}

impl Cubic {
    pub fn straight(from: DVec3, to: DVec3) -> Self {
        Self { from, to, bulges: [DVec3::ZERO; 2] }
    }

    /// With the [`slopes`] at its ends.
    pub fn new(from: DVec3, to: DVec3, [leaving, arriving]: [DVec3; 2]) -> Self {
        let (chord, length) = (to - from, from.distance(to));
        Self { from, to, bulges: [leaving * length - chord, chord - arriving * length] }
    }

    pub fn point_at(&self, share: f64) -> DVec3 {
        if share >= 1.0 { self.to } else { self.from + (self.to - self.from) * share + departure(self.bulges, share) }
    }

    fn sideways(&self) -> [DVec3; 2] {
        self.bulges.map(|bulge| bulge.reject_from_normalized((self.to - self.from).normalize_or_zero()))
    }

    /// It bends one way at its start and the other at its end.
    pub fn has_inflection(&self) -> bool {
        let [first, second] = self.sideways();
        (second - 2.0 * first).dot(first - 2.0 * second) < -1e-12
    }

    /// Pressed toward its chord until it strays by `limit` at most.
    #[must_use]
    pub fn within(self, limit: f64) -> Self {
        const SAMPLES: u32 = 32;
        let sideways = self.sideways();
        let strays = (1..SAMPLES).map(|sample| departure(sideways, f64::from(sample) / f64::from(SAMPLES)).length());
        let worst = strays.fold(0.0, f64::max);
        if worst <= limit { self } else { Self { bulges: self.bulges.map(|bulge| bulge * limit / worst), ..self } }
    }
}

fn departure([first, second]: [DVec3; 2], share: f64) -> DVec3 {
    first.lerp(second, share) * share * (1.0 - share)
}

/// The part of a NURBS between two neighbouring knots, which is all that must be known to cut it.
#[derive(Debug, Clone, Copy)]
pub struct NurbsSpan<'a> {
    /// As many control points as the order, each with its weight above zero.
    pub points: &'a [(DVec3, f64)],
    /// Twice as many as the degree. The span lies between the middle two, which must differ.
    pub knots: &'a [f64],
}

impl NurbsSpan<'_> {
    /// De Boor's algorithm, in homogeneous coordinates.
    pub fn point_at(&self, share: f64) -> DVec3 {
        let (degree, knots) = (self.points.len() - 1, self.knots);
        let at = knots[degree - 1] + (knots[degree] - knots[degree - 1]) * share;
        let mut points = [DVec4::ZERO; HIGHEST_ORDER];
        for (lifted, &(point, weight)) in points.iter_mut().zip(self.points) {
            *lifted = point.extend(1.0) * weight;
        }
        for level in 1..=degree {
            for index in (level..=degree).rev() {
                let (low, high) = (knots[index - 1], knots[index + degree - level]);
                points[index] = points[index - 1].lerp(points[index], (at - low) / (high - low));
            }
        }
        points[degree].truncate() / points[degree].w
    }
}
