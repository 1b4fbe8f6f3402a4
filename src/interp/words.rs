//! The words of the block that is running. Each code takes the words it needs, and what is left is reported.

use glam::DVec3;

use super::syntax::{Address, Addresses, Form, Span, Word};
use super::{Failure, Fault, Outcome};
use crate::program::ProgramId;

#[derive(Debug, Clone)]
pub struct Words {
    written: Vec<Word>,
    /// Where in `written` each address occurs last.
    latest: [u16; Address::COUNT],
    left: Addresses,
    /// Kept for a code that runs later in the block.
    reserved: Addresses,
    repeated: Addresses,
    /// The G or M word that is being carried out.
    pub code: Word,
    pub callee: Option<ProgramId>,
}

impl Default for Words {
    fn default() -> Self {
        let (written, latest, none) = (Vec::new(), [0; Address::COUNT], Addresses::NONE);
        Self { written, latest, left: none, reserved: none, repeated: none, code: Word::default(), callee: None }
    }
}

impl Words {
    pub const AXES: Addresses = Addresses::of("XYZABC");
    pub const ROTARY: Addresses = Addresses::of("ABC");
    pub const VECTOR: Addresses = Addresses::of("IJK");
    pub(super) const CODES: Addresses = Addresses::of("GM");

    pub(super) fn clear(&mut self) {
        self.written.clear();
        (self.left, self.reserved, self.repeated) = (Addresses::NONE, Addresses::NONE, Addresses::NONE);
    }

    #[inline]
    pub fn push(&mut self, word: Word) {
        let address = Addresses::NONE.with(word.address);
        self.repeated = self.repeated.union(self.left.common(address));
        self.left = self.left.union(address);
        self.latest[word.address.index()] = self.written.len() as u16;
        self.written.push(word);
    }

    /// For words that are kept for a later block, in whose line an alarm must not mark their places.
    pub fn forget_places(&mut self) {
        self.written.iter_mut().chain([&mut self.code]).for_each(|word| word.span = Span::default());
    }

    /// Every word, taken or not, in the order of the line.
    pub fn written(&self) -> &[Word] {
        &self.written
    }

    /// The addresses that are there for the taking.
    #[inline]
    pub fn available(&self) -> Addresses {
        self.left.without(self.reserved)
    }

    #[inline]
    pub fn has_any(&self, addresses: Addresses) -> bool {
        !self.available().common(addresses).is_empty()
    }

    /// Of a repeated address, the last.
    #[inline]
    pub fn take(&mut self, address: impl Into<Address>) -> Option<Word> {
        let word = self.peek(address)?;
        self.discard(Addresses::NONE.with(word.address));
        Some(word)
    }

    /// The word that [`Self::take`] would give.
    #[inline]
    pub fn peek(&self, address: impl Into<Address>) -> Option<Word> {
        let address = address.into();
        if !self.available().contains(address) {
            return None;
        }
        self.written.get(usize::from(self.latest[address.index()])).copied()
    }

    /// I, J and K as a direction, which has no unit.
    pub fn take_vector(&mut self) -> DVec3 {
        ['I', 'J', 'K'].map(|letter| self.take(letter).map_or(0.0, |word| word.value)).into()
    }

    pub fn require(&mut self, letter: char) -> Outcome<Word> {
        self.take(letter).ok_or_else(|| Fault::MissingWord(letter.into()).into())
    }

    /// A number from 0 to `most`, if the word is there.
    pub fn take_whole(&mut self, letter: char, most: u32) -> Outcome<Option<u32>> {
        self.take(letter).map(|word| word.whole(most)).transpose()
    }

    pub fn discard(&mut self, addresses: Addresses) {
        self.left = self.left.without(addresses);
    }

    pub(super) fn reserve(&mut self, addresses: Addresses) {
        self.reserved = self.reserved.union(addresses);
    }

    pub(super) fn release(&mut self, addresses: Addresses) {
        self.reserved = self.reserved.without(addresses);
    }

    /// The last word at one of these addresses.
    #[inline]
    pub(super) fn find(&self, addresses: Addresses) -> Option<Word> {
        if addresses.is_empty() {
            return None;
        }
        self.written.iter().rfind(|word| addresses.contains(word.address)).copied()
    }

    pub(super) fn first_repeat(&self) -> Option<Word> {
        self.find(self.repeated.without(Self::CODES))
    }
}

impl Word {
    pub fn blame(self, fault: Fault) -> Failure {
        fault.at(self.span)
    }

    /// A computed value is rounded; a written one must be whole.
    pub fn whole(self, most: u32) -> Outcome<u32> {
        self.whole_within(0, most)
    }

    pub fn whole_within(self, least: u32, most: u32) -> Outcome<u32> {
        let value = if self.form == Form::Computed { self.value.round() } else { self.value };
        match value as u32 {
            whole if f64::from(whole) == value && (least..=most).contains(&whole) => Ok(whole),
            _ => Err(self.blame(Fault::OutOfRange { address: self.address, least, most })),
        }
    }

    pub fn not_negative(self) -> Outcome<Self> {
        if self.value < 0.0 { Err(self.blame(Fault::Negative(self.address))) } else { Ok(self) }
    }
}
