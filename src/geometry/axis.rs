use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Axis {
    X,
    Y,
    Z,
    A,
    B,
    C,
}

impl Axis {
    pub const COUNT: usize = 6;
    pub const ALL: [Self; Self::COUNT] = [Self::X, Self::Y, Self::Z, Self::A, Self::B, Self::C];
    pub const LINEAR: [Self; 3] = [Self::X, Self::Y, Self::Z];

    pub const fn letter(self) -> char {
        b"XYZABC"[self as usize] as char
    }

    /// The word for an arc's centre along a linear axis.
    pub const fn centre_letter(self) -> char {
        b"IJK"[self as usize % 3] as char
    }

    pub fn from_letter(letter: char) -> Option<Self> {
        Self::ALL.into_iter().find(|axis| axis.letter() == letter.to_ascii_uppercase())
    }

    pub const fn is_rotary(self) -> bool {
        matches!(self, Self::A | Self::B | Self::C)
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.letter().fmt(f)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct AxisSet(u8);

impl AxisSet {
    pub const EMPTY: Self = Self(0);
    pub const LINEAR: Self = Self(0b111);
    pub const ALL: Self = Self(0b11_1111);

    pub const fn contains(self, axis: Axis) -> bool {
        self.0 & (1 << axis as u8) != 0
    }

    pub const fn insert(&mut self, axis: Axis) {
        self.0 |= 1 << axis as u8;
    }

    pub const fn remove(&mut self, axis: Axis) {
        self.0 &= !(1 << axis as u8);
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn iter(self) -> impl Iterator<Item = Axis> {
        Axis::ALL.into_iter().filter(move |&axis| self.contains(axis))
    }
}

impl FromIterator<Axis> for AxisSet {
    fn from_iter<I: IntoIterator<Item = Axis>>(axes: I) -> Self {
        let mut set = Self::EMPTY;
        axes.into_iter().for_each(|axis| set.insert(axis));
        set
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Plane {
    Xy,
    Zx,
    Yz,
}

impl Plane {
    /// The plane's two axes, in the order that makes counter-clockwise positive.
    pub const fn axes(self) -> [Axis; 2] {
        match self {
            Self::Xy => [Axis::X, Axis::Y],
            Self::Zx => [Axis::Z, Axis::X],
            Self::Yz => [Axis::Y, Axis::Z],
        }
    }

    pub const fn normal(self) -> Axis {
        match self {
            Self::Xy => Axis::Z,
            Self::Zx => Axis::Y,
            Self::Yz => Axis::X,
        }
    }
}

impl fmt::Display for Plane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [first, second] = self.axes();
        write!(f, "{first}{second}")
    }
}

/// A unit of length at one of the edges: a program, a board's reports or the display.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Units {
    #[default]
    Mm,
    Inch,
}

impl Units {
    /// Millimetres in one unit.
    pub const fn mm(self) -> f64 {
        match self {
            Self::Mm => 1.0,
            Self::Inch => 25.4,
        }
    }

    /// What one unit is worth along `axis`: degrees are never converted.
    pub const fn scale(self, axis: Axis) -> f64 {
        if axis.is_rotary() { 1.0 } else { self.mm() }
    }
}
