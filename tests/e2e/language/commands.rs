use super::{Shop, assert_same_path};

const CLEAN: &str = "%\nO0012 (LID)\nG21 G90 G00 X10. Y0.5\nS800 M03\nG01 Z-0.25 F100.\nM30\n%\n";

#[test]
fn every_spelling_gives_the_result_of_the_clean_file() {
    let utf16: Vec<u8> = format!("\u{FEFF}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let spellings = [
        CLEAN.replace('\n', "\r\r\n") + "\x1A",
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ";\n").to_lowercase(),
        CLEAN.replace(' ', "").replace("%\nO", "%O"),
        CLEAN.replace("O0012", ":12").replace("X10.", "X\t1 0 ."),
        CLEAN.replace("O0012", "<LID>").replace("Y0.5", "Y+.50").replace("M30", "M30."),
        CLEAN.replace("(LID)", "(LID (X5.) [!])\n()\n//NOTE"),
        format!("\0\0\0\0{CLEAN}\0\0"),
        format!("Lid, second setup X99\n{CLEAN}"),
    ];
    // In Shift_JIS these characters end in the bytes of `[` and `\`.
    let japanese = encoding_rs::SHIFT_JIS.encode(&CLEAN.replace("LID", "カバー表のソリ")).0.into_owned();
    let expected = Shop::new(CLEAN, "").path("fanuc-mill");
    assert_eq!(expected.len(), 2);
    for bytes in spellings.map(String::into_bytes).into_iter().chain([utf16, japanese]) {
        assert_same_path(&Shop::new(&bytes, "").path("fanuc-mill"), &expected, &String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn an_alarm_in_another_file_ends_the_trace_and_names_its_caller() {
    let shop = Shop::new("O1\nM98 P77\nM30\n", "");
    shop.write("any name.txt", "O77\nG1 X1,5\nM99\n");
    let output = shop.run("trace");
    let last: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &last["file"], &last["line"]), (Some(1), &"any name.txt".into(), &2.into()));
    let said = String::from_utf8(output.stderr).unwrap();
    for part in ["dialect: fanuc-mill", "alarm[PS0007]", "comma", "called from part.nc:2"] {
        assert!(said.contains(part), "{said}");
    }
}

#[test]
fn post_assumes_nothing_about_where_the_machine_stands() {
    let shop = Shop::new("G21 G91 Z2.\nG28 Z0\nT3 M6\nG90 X0 Y0\nZ0\nG55 X0 Y0\nM30\n", "");
    let expected =
        "G54\nG91 G0 Z2\nG90 G53 G0 Z0\nM5\n(MSG,Change to tool 3)\nM0\nG0 X0 Y0\nG0 Z0\nG55\nG0 X0 Y0\nM30\n";
    assert_eq!(shop.print("post --dialect fanuc-mill").split_once("G94\n").unwrap().1, expected);
}

#[test]
fn post_prints_nothing_of_a_program_that_it_cannot_finish() {
    for program in ["G0 X1.\nG199\n", "G0 X1.\nG31 Z-5. F50.\n"] {
        let output = Shop::new(program, "").run("post --dialect fanuc-mill");
        assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
    }
}

#[test]
fn a_plot_tells_rapids_and_tools_apart_and_has_a_scale() {
    let shop = Shop::new("G21 T1 M6\nG0 X92\nG1 Y9 F90\nT2 M6\nG1 X0\n", "");
    shop.print("plot -o out.svg");
    let svg = std::fs::read_to_string(shop.0.path().join("out.svg")).unwrap();
    // 92 mm fill 920 pixels, so the bar of 20 mm is 200 long.
    for part in ["class=\"rapid\"", "stroke-dasharray", "class=\"T1 cut\"", "class=\"T2 cut\"", "h200v", ">20 mm<"] {
        assert!(svg.contains(part), "{part} is not in {svg}");
    }
}

#[test]
fn a_plot_never_overwrites_the_program() {
    let shop = Shop::new(CLEAN, "");
    assert_eq!(shop.run("plot -o ./part.nc").status.code(), Some(2));
    assert_eq!(std::fs::read_to_string(shop.0.path().join("part.nc")).unwrap(), CLEAN);
}

#[test]
fn a_dash_from_a_word_processor_is_named() {
    let said = String::from_utf8(Shop::new("O1\nG0 Z\u{2013}1.\n", "").run("check").stderr).unwrap();
    assert!(said.contains("plain minus sign"), "{said}");
}

#[test]
fn on_a_lathe_a_program_without_its_signs_still_gives_diameters() {
    let shop = Shop::new("G21 G00 X40. Z2.\nM30\n", "");
    shop.write("turner.toml", "kind = 'lathe'");
    let posted = shop.print("post --machine turner.toml");
    assert!(posted.contains("G0 X20 Z2"), "{posted}");
}
