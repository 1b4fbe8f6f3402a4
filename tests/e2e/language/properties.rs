use glam::DVec3;

use super::generate::{self, Dice, LENGTH, RADIUS};
use super::{Kind, Move, Shop, assert_same_path};

/// For moves in the XY plane, with arcs of less than half a turn.
impl Move {
    fn point_at(&self, fraction: f64) -> DVec3 {
        let on_chord = self.from.lerp(self.to, fraction);
        match self.kind {
            Kind::Rapid | Kind::Line => on_chord,
            Kind::Cw | Kind::Ccw => {
                self.center + (on_chord - self.center).normalize() * self.from.distance(self.center)
            }
        }
    }

    fn distance_to(&self, point: DVec3) -> f64 {
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..40 {
            let (a, b) = ((2.0 * low + high) / 3.0, (low + 2.0 * high) / 3.0);
            if self.point_at(a).distance(point) < self.point_at(b).distance(point) { high = b } else { low = a }
        }
        self.point_at(low).distance(point)
    }
}

#[test]
fn a_compensated_path_keeps_the_tool_radius_from_the_contour() {
    // Straight corners stand off by up to the diagonal of a square of one radius.
    for (corner, farthest) in [("arc", RADIUS), ("linear", RADIUS * 2_f64.sqrt())] {
        for seed in 0..30 {
            let (contour, blocks) = generate::contour(&mut Dice(seed));
            let shop = Shop::new(
                format!("F100\n{blocks}"),
                &format!("tool.1.radius = {RADIUS}\nparameters.comp_corner = '{corner}'"),
            );
            let path = shop.path("fanuc-mill");
            assert!(path.len() >= contour.len() + 3);
            for point in path[2..path.len() - 1].iter().flat_map(|cut| [0.0, 0.3, 0.6, 1.0].map(|at| cut.point_at(at)))
            {
                let clearance = contour.iter().map(|side| side.distance_to(point)).fold(f64::MAX, f64::min);
                assert!(
                    (RADIUS - 0.001..=farthest + 0.001).contains(&clearance),
                    "{clearance} at {point} in\n{blocks}"
                );
            }
        }
    }
}

#[test]
fn posted_text_traces_to_the_path_of_its_source() {
    let setup = format!("tool.1 = {{ radius = {RADIUS}, length = {LENGTH} }}\nwork.G54.Z = -90\nwork.G55.X = -40");
    for seed in 0..20 {
        let dice = &mut Dice(seed);
        for (dialect, program) in
            [("grbl", generate::common_program(dice)), ("fanuc-mill", generate::fanuc_program(dice))]
        {
            let source = Shop::new(&program, &setup);
            let posted = source.print(&format!("post --dialect {dialect}"));
            assert_same_path(&source.path(dialect), &Shop::new(&posted, &setup).path("grbl"), &(program + &posted));
        }
    }
}
