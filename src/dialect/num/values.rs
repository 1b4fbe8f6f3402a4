//! Expressions, L variables, named variables and E parameters.

use super::errors::{
    ARITHMETIC, BAD_STACK, IN_COMPENSATION, NO_VARIABLE, OUT_OF_RANGE, READ_ONLY, STACK_FULL, TOO_LARGE, UNDECLARED,
    WRITE_UNSOLVED,
};
use super::frames::{self, DAT1, DAT2};
use super::reader::{Expression, Operand, Relation, Term, Variable, e};
use super::state::state;
use crate::action::{Action, Hardware, SpindleSpeed, SpindleState};
use crate::geometry::{Axis, Turn, Units};
use crate::interp::{Address, Addresses, Interpreter, Modal, Outcome};
use crate::machine::{Field, ToolValue};

/// L variables are kept under their number plus this, clear of other languages' variables on the same machine.
pub const L_BASE: u32 = 100_000;
pub const KEPT: &[std::ops::RangeInclusive<u32>] =
    &[L_BASE..=L_BASE + 19, L_BASE + 100..=L_BASE + 199, L_BASE + 900..=L_BASE + 959, 80_000..=80_050, 56_001..=56_255];
const LARGEST: f64 = 1e8;
const MOST_SAVED: usize = 4096;
const ANGLES: Addresses = Addresses::of("ABC,A,C,D");
const COUNTS: Addresses = Addresses::of("DFGHMNST,G,M,N,O,S");

pub fn variable_name(number: u32) -> String {
    if number >= L_BASE { format!("L{}", number - L_BASE) } else { format!("E{number}") }
}

pub fn evaluate(it: &mut Interpreter, Expression(first, rest): &Expression) -> Outcome<f64> {
    rest.iter().try_fold(term(it, first)?, |left, (operator, right)| {
        let right = term(it, right)?;
        kept_digits(match operator {
            b'+' => left + right,
            b'-' => left - right,
            b'*' => left * right,
            b'/' => left / right,
            b'&' => (left as i64 & right as i64) as f64,
            _ => (left as i64 | right as i64) as f64,
        })
    })
}

impl Relation {
    pub fn holds(self, left: f64, right: f64) -> bool {
        self.0[if left < right {
            0
        } else if left == right {
            1
        } else {
            2
        }]
    }
}

pub fn term(it: &mut Interpreter, Term { prefixes, operand }: &Term) -> Outcome<f64> {
    let value = match operand {
        Operand::Number(number) if number.abs() >= LARGEST => return Err(TOO_LARGE.into()),
        Operand::Number(number) => *number,
        Operand::Variable(variable) => read(it, variable)?,
        Operand::Typed => state(it).typed.pop_front().unwrap_or_default(),
    };
    prefixes.iter().rev().try_fold(value, |value, prefix| match prefix {
        b'+' => Ok(value),
        b'-' => Ok(-value),
        b'S' => kept_digits(value.to_radians().sin()),
        b'C' => kept_digits(value.to_radians().cos()),
        b'R' => kept_digits(value.sqrt()),
        b'T' => Ok(value.trunc()),
        b'A' => kept_digits(value.atan().to_degrees() * 1000.0),
        b'U' => Ok(value / increments(it, false)),
        _ => Ok(value / increments(it, true)),
    })
}

fn kept_digits(value: f64) -> Outcome<f64> {
    if !value.is_finite() {
        return Err(ARITHMETIC.into());
    }
    let scale = 10_f64.powi(7 - value.abs().log10().floor().clamp(-1.0, 20.0) as i32);
    if value.abs() < LARGEST { Ok((value * scale).round() / scale) } else { Err(TOO_LARGE.into()) }
}

/// Of an E parameter in one unit of the program.
fn increments(it: &Interpreter, rotary: bool) -> f64 {
    let decimals = it.settings().number(if rotary { "rotary_decimals" } else { "linear_decimals" });
    10_f64.powf(decimals + f64::from(!rotary && it.modal.units == Units::Inch))
}

/// An address cuts a variable off at its own last digit, and reads an E parameter as a count of that digit.
pub fn of_address(it: &mut Interpreter, address: Address, given: &Term) -> Outcome<f64> {
    let (value, scale) = (term(it, given)?, increments(it, ANGLES.contains(address)));
    let value = match given.operand {
        Operand::Number(_) | Operand::Typed => value,
        _ if address == Address::of('F') || address == e('F') => value,
        _ if COUNTS.contains(address) => value.trunc(),
        Operand::Variable(Variable::E(_) | Variable::Indirect(_)) => value / scale,
        Operand::Variable(_) => (value * scale + 1e-6_f64.copysign(value)).trunc() / scale,
    };
    if value.abs() < LARGEST { Ok(value) } else { Err(TOO_LARGE.into()) }
}

fn l_field(number: u32) -> Outcome<Field> {
    let kept = L_BASE.saturating_add(number);
    KEPT.iter().any(|range| range.contains(&kept)).then_some(Field::Variable(kept)).ok_or_else(|| NO_VARIABLE.into())
}

fn read(it: &mut Interpreter, variable: &Variable) -> Outcome<f64> {
    match variable {
        Variable::L(number) => Ok(it.memory().get(l_field(*number)?).unwrap_or(0.0)),
        Variable::E(number) => read_parameter(it, *number),
        Variable::Indirect(holder) => {
            read(it, &Variable::L(*holder)).and_then(|number| read_parameter(it, number as u32))
        }
        Variable::Named(name) => match name.strip_prefix("..") {
            Some(symbol) => {
                let before = state(it).modes_before.unwrap_or(it.modal);
                read_mode(it, &before, symbol)
            }
            None if name.starts_with('.') => read_mode(it, &it.modal.clone(), &name[1..]),
            None => named(it, name).copied(),
        },
    }
}

fn named<'a>(it: &'a mut Interpreter, name: &str) -> Outcome<&'a mut f64> {
    let found = state(it).names.iter_mut().rfind(|(own, _)| **own == *name);
    found.map(|(_, value)| value).ok_or_else(|| UNDECLARED.into())
}

pub fn declare(it: &mut Interpreter, name: &str, value: f64) -> Outcome {
    let state = state(it);
    let own_level = state.calls.last().map_or(0, |call| call.names_before).min(state.names.len());
    match state.names[own_level..].iter_mut().find(|(own, _)| **own == *name) {
        _ if !state.declaring => return Err(UNDECLARED.into()),
        Some((_, known)) => *known = value,
        None => state.names.push((name.into(), value)),
    }
    if state.names.len() > MOST_SAVED { Err(STACK_FULL.into()) } else { Ok(()) }
}

pub fn assign(it: &mut Interpreter, variable: &Variable, value: f64) -> Outcome {
    let compensating = it.modal.cutter_side.is_some();
    match variable {
        Variable::L(100..) | Variable::E(_) | Variable::Indirect(_) if compensating && !state(it).operator_locked => {
            Err(IN_COMPENSATION.into())
        }
        Variable::L(number) => l_field(*number).map(|field| it.write(field, Some(value))),
        Variable::E(number) => write_parameter(it, *number, value.trunc()),
        Variable::Indirect(holder) => {
            read(it, &Variable::L(*holder)).and_then(|number| write_parameter(it, number as u32, value.trunc()))
        }
        Variable::Named(name) if name.starts_with('.') => Err(READ_ONLY.into()),
        Variable::Named(name) if state(it).declaring => declare(it, name, value),
        Variable::Named(name) => named(it, name).map(|slot| *slot = value),
    }
}

/// PULL copies the newest values back, and leaves them there.
pub fn stack(it: &mut Interpreter, push: bool, first: u32, last: u32) -> Outcome {
    if first > last || l_field(first).and(l_field(last)).is_err() {
        return Err(BAD_STACK.into());
    }
    for number in (first..=last).filter(|number| l_field(*number).is_ok()) {
        if push {
            let value = read(it, &Variable::L(number))?;
            state(it).pushed.push((number, value));
        } else {
            let &(_, value) = state(it).pushed.iter().rfind(|(own, _)| *own == number).ok_or(BAD_STACK)?;
            it.write(l_field(number)?, Some(value));
        }
    }
    if state(it).pushed.len() > MOST_SAVED { Err(STACK_FULL.into()) } else { Ok(()) }
}

pub fn clear_l_variables(it: &mut Interpreter) {
    let used: Vec<u32> = it.memory().variables.range(L_BASE..).map(|(&number, _)| number).collect();
    used.into_iter().for_each(|number| it.write(Field::Variable(number), None));
}

/// `[.BG90]`, `[.BM03]`, `[.RF]` and their like.
fn read_mode(it: &mut Interpreter, modal: &Modal, symbol: &str) -> Outcome<f64> {
    let code = |prefix| symbol.strip_prefix(prefix).and_then(|number| number.parse::<u16>().ok());
    let (spindle, coolant) = (it.spindle(), it.coolant());
    if let Some(number) = code("BG") {
        let wanted = crate::action::GCode(number.saturating_mul(10));
        return Ok(f64::from(it.dialect().g_op(wanted).is_some_and(|op| modal.code(op.group) == Some(wanted))));
    }
    if let Some(number) = code("BM") {
        return Ok(f64::from(match number {
            3 => spindle.state == SpindleState::Turning(Turn::Cw),
            4 => spindle.state == SpindleState::Turning(Turn::Ccw),
            5 => spindle.state == SpindleState::Off,
            19 => spindle.state == SpindleState::Oriented,
            7 => coolant.mist,
            8 => coolant.flood,
            9 => !coolant.mist && !coolant.flood,
            other => state(it).m_modes.contains(&u32::from(other)),
        }));
    }
    Ok(match (symbol, spindle.speed) {
        ("RF", _) => modal.feed.map_or(0.0, |(number, _)| number),
        ("RS", SpindleSpeed::Rpm(speed) | SpindleSpeed::Surface { m_per_min: speed, .. }) => speed,
        ("RT", _) => modal.selected_tool.into(),
        ("RD", _) => modal.length_number.into(),
        ("RN", _) => it.last_label().unwrap_or(0).into(),
        ("RED", _) => state(it).frame.degrees,
        _ => {
            // The axis words of blocks that G999 holds back, or else where the tool is.
            let letter = symbol.strip_prefix('R').and_then(|letter| letter.parse::<char>().ok());
            let axis = letter.and_then(Axis::from_letter).ok_or(UNDECLARED)?;
            let held = state(it).merged.as_ref().and_then(|merged| merged.words.clone().take(axis.letter()));
            held.map_or(it.in_program_units(it.program_position()[axis], axis) * it.diameter_factor(axis), |word| {
                word.value
            })
        }
    })
}

/// The digit that stands for an axis in a parameter's number or a threshold.
pub fn numbered_axis(digit: u32) -> Outcome<Axis> {
    const AXES: [Option<Axis>; 9] =
        [Some(Axis::X), Some(Axis::Y), Some(Axis::Z), None, None, None, Some(Axis::A), Some(Axis::B), Some(Axis::C)];
    AXES.get(digit as usize).copied().flatten().ok_or_else(|| NO_VARIABLE.into())
}

/// A parameter that is a number in the machine's memory, and what that number is multiplied by.
fn stored(it: &Interpreter, number: u32) -> Option<(Field, f64)> {
    const COLUMNS: [ToolValue; 6] =
        [ToolValue::X, ToolValue::Z, ToolValue::Radius, ToolValue::XWear, ToolValue::ZWear, ToolValue::Tip];
    let per_mm = |axis: Axis| increments(it, axis.is_rotary()) / it.modal.units.scale(axis);
    match (number / 10_000, number / 1000 % 10, number % 1000) {
        _ if number < L_BASE && KEPT.iter().any(|range| range.contains(&number)) => {
            Some((Field::Variable(number), 1.0))
        }
        (5, column @ 0..=5, row @ 1..=255) => {
            Some((Field::Tool(row, COLUMNS[column as usize]), if column == 5 { 1.0 } else { per_mm(Axis::X) }))
        }
        (6, axis, datum @ 0..=1) => {
            numbered_axis(axis).ok().map(|axis| (Field::Work([DAT1, DAT2][datum as usize], axis), per_mm(axis)))
        }
        _ => None,
    }
}

fn read_parameter(it: &mut Interpreter, number: u32) -> Outcome<f64> {
    if let Some((field, scale)) = stored(it, number) {
        return Ok((it.memory().get(field).unwrap_or(0.0) * scale).round());
    }
    let along = |it: &Interpreter, point: crate::geometry::Position| {
        let axis = numbered_axis(number / 1000 % 10)?;
        Ok((it.in_program_units(point[axis], axis) * increments(it, axis.is_rotary())).round())
    };
    match (number, number / 10_000, number % 1000) {
        (20_000..=20_031, ..) => it.input(number - 20_000),
        (50_000, ..) => Ok(it.modal.length_number.into()),
        (51_000, ..) => Ok(state(it).tool_axis_code.into()),
        (69_000, ..) => Ok(frames::scale_factor(it)),
        (57_001..=57_255, ..) => {
            Ok(state(it).switches.get(&number).copied().unwrap_or(it.settings().number("tool_type")))
        }
        (_, 6, 5) => {
            let shift = state(it).frame.shift;
            along(it, shift)
        }
        (_, 7, 0) => along(it, it.position()),
        (_, 7, 1) => along(it, it.touch()),
        (11_005, ..) => Ok(f64::from(it.modal.diameter)),
        (11_000..=11_008, ..) => Ok(f64::from(state(it).is_enabled(number))),
        (_, 1..=9, _) => {
            need_the_builders_hardware(it, number);
            Ok(state(it).switches.get(&number).copied().unwrap_or(0.0))
        }
        _ => Err(NO_VARIABLE.into()),
    }
}

fn write_parameter(it: &mut Interpreter, number: u32, value: f64) -> Outcome {
    if !state(it).unsolved.is_empty() {
        return Err(WRITE_UNSOLVED.into());
    }
    let allowed = match number {
        11_000..=11_008 => 0.0..=1.0,
        55_001..=55_255 => 0.0..=8.0,
        69_000 => 1.0..=9999.0,
        _ => -LARGEST..=LARGEST,
    };
    match (stored(it, number), number / 10_000, number % 1000) {
        _ if !allowed.contains(&value) => return Err(OUT_OF_RANGE.into()),
        (Some((field, scale)), ..) => it.write(field, Some(value / scale)),
        (_, 2 | 4 | 7, _) | (_, 5, 0) => return Err(READ_ONLY.into()),
        (_, 6, 5) => {
            let axis = numbered_axis(number / 1000 % 10)?;
            state(it).frame.shift[axis] = value / increments(it, axis.is_rotary()) * it.modal.units.scale(axis);
        }
        (_, 1..=9, _) => {
            if !matches!(number, 11_000..=11_008 | 57_001..=57_255 | 69_000) {
                need_the_builders_hardware(it, number);
            }
            state(it).switches.insert(number, value);
        }
        _ => return Err(NO_VARIABLE.into()),
    }
    frames::refresh(it);
    Ok(())
}

fn need_the_builders_hardware(it: &mut Interpreter, number: u32) {
    // These only choose the kind of line in the control's drawing.
    if matches!(number, 31_000 | 31_001) {
        return;
    }
    it.emit(Action::Needs(Hardware::Unsupported(match number {
        ..50_000 => "a PLC to exchange this parameter with",
        50_000..80_000 => "an axis function that this parameter sets",
        _ => "drives and spindles that report this parameter",
    })));
}
