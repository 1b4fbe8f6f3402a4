use std::fs;
use std::os::unix::fs::symlink;

use super::Yard;

const MAP: &str = "state/mill.simulated/maps/board.toml";

/// With saved state, a program and a named height map, and all that in `backup.toml`.
fn backed_up() -> Yard {
    let yard = Yard::new();
    yard.write("programs/part.nc", "O1\r\n#500=42\nM30\n");
    yard.write(MAP, "heights");
    yard.call("run --sim-speed 0", "programs/part.nc").done();
    yard.call("backup", "backup.toml").done();
    yard
}

#[test]
fn a_backup_brings_back_named_maps_however_an_editor_saved_it() {
    let backup = backed_up().read("backup.toml");
    for bytes in super::text::spellings(&backup) {
        let yard = Yard::new();
        yard.write("backup.toml", bytes);
        yard.call("restore", "backup.toml").done();
        assert_eq!([yard.read(MAP), yard.read("programs/part.nc")], ["heights", "O1\r\n#500=42\nM30\n"]);
        assert!(yard.read("state/mill.simulated/state.toml").contains("500 = 42"));
    }
}

#[test]
fn a_file_that_is_no_backup_is_told_from_a_damaged_one() {
    let yard = backed_up();
    yard.write("empty", "");
    for file in ["programs/part.nc", "state/mill.simulated/state.toml", "empty", "programs"] {
        yard.call("restore", file).refused(2, "is not a backup. Nothing was changed.");
    }
    let whole = yard.read("backup.toml");
    yard.write("short.toml", &whole[..whole.len() / 2]);
    yard.write("spoilt.toml", whole.replace("500 = 42.0", "500 = nan"));
    for file in ["short.toml", "spoilt.toml"] {
        yard.call("restore", file).refused(2, &format!("the backup {file} is damaged"));
    }
}

#[test]
fn no_entry_is_written_outside_its_folder() {
    let yard = backed_up();
    yard.write("../outside/kept", "kept");
    symlink("../../outside", yard.path("programs/folder")).unwrap();
    symlink("../../outside/kept", yard.path("programs/file")).unwrap();
    let absolute = yard.0.path().join("outside/kept").display().to_string();
    let below_root = format!("programs/{absolute}");
    let climbing = ["../outside/kept", "programs/../../outside/kept", "maps/../state.toml", "..\\outside\\kept"];
    let linked = ["programs/folder/new", "programs/file", "settings.toml/new", &absolute, &below_root];
    for name in climbing.into_iter().chain(linked) {
        let entries = format!("[files]\n'machines/first.toml' = ''\n'{name}' = 'harm'");
        yard.write("bad.toml", yard.read("backup.toml").replace("[files]", &entries));
        yard.call("restore", "bad.toml").refused(2, "within the folders of a backup");
    }
    assert_eq!(yard.read("../outside/kept"), "kept");
    assert_eq!(fs::read_dir(yard.path("../outside")).unwrap().count(), 1);
    assert!(!yard.path("machines").exists());
}
