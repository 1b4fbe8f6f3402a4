//! No name in a program leads out of the program folders.

use std::fs;
use std::os::unix::fs::symlink;

use super::Yard;

const OUTSIDE: &str = "O7\nG0 X77.\nM99\n";

#[test]
fn a_call_by_name_stays_in_the_program_folders() {
    let yard = Yard::new();
    yard.write("../outside.nc", OUTSIDE);
    yard.write("programs/below/outside.nc", OUTSIDE);
    yard.write("programs/inside.nc", "G0 X5.\nM99\n");
    let absolute = yard.0.path().join("outside.nc").display().to_string();
    for dialect in ["fanuc-mill", "fanuc-lathe", "brother", "mazak", "hx"] {
        for call in ["M98", "G65"] {
            let trace = |name: &str| {
                yard.write("part.nc", format!("{call} <{name}>\nM30\n"));
                yard.call(&format!("trace --dialect {dialect}"), "part.nc")
            };
            assert!(trace("inside").done().contains("\"file\":\"inside.nc\""));
            for name in ["../outside.nc", "..\\outside.nc", "below/../../../outside", "..", &absolute] {
                let said = trace(name);
                assert!(said.status == Some(1) && !said.out.contains("rapid"), "{dialect} {name}: {}", said.out);
            }
        }
    }
}

#[test]
fn a_link_is_followed_only_within_them() {
    let yard = Yard::new();
    yard.write("../outside.nc", OUTSIDE);
    yard.write("programs/below/inside.nc", "G0 X5.\nM99\n");
    symlink("../outside.nc", yard.path("O7.nc")).unwrap();
    symlink("below/inside.nc", yard.path("programs/O8.nc")).unwrap();
    for call in ["O1\nM98 P7", "O1\nG65 P7", "O1\nM98 <O7.nc>", "%1\nG77 H7"] {
        yard.write("part.nc", format!("{call}\nM2\n"));
        yard.call("trace", "part.nc").refused(1, "O7.nc is a link that leads out of the program folders");
    }
    yard.write("part.nc", "O1\nM98 P8\nM30\n");
    assert!(yard.call("trace", "part.nc").done().contains("\"X\":5"));
}

#[test]
fn printing_writes_no_file_and_a_machines_name_is_no_path() {
    let yard = Yard::new();
    yard.write("part.nc", "O1\nPOPEN\nDPRNT[../../PRINTED]\nPCLOS\nM30\n");
    yard.write(
        "odd.toml",
        include_str!("../../../machines/mill.toml").replacen("\nkind", "\nname = \"../../up\"\nkind", 1),
    );
    let said = yard.call("run --sim-speed 0 --machine odd.toml", "part.nc");
    said.refused(0, "../../PRINTED");
    let names = |folder| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name()).collect::<Vec<_>>();
    assert_eq!(names(yard.path("..")), ["shop"]);
    assert_eq!(names(yard.path("state")), ["______up.simulated"]);
}
