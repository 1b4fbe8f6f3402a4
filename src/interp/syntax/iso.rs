//! The block reader for ISO word-address programs.

use super::expression::Parser;
use super::scanner::{END, Scanner};
use super::{Address, Block, Boundary, Form, Span, Statement, Word, statement};
use crate::interp::{Caution, Failure, Fault, Outcome, Rules};
use crate::program::ProgramId;

/// Fills an empty `block`. After a fault it still holds the skip switches and the label.
pub fn read_iso(line: &str, rules: &Rules, block: &mut Block) -> Outcome {
    let mut reader = Reader { scanner: Scanner::new(line), rules, block };
    let outcome = reader.line();
    // People write notes behind two slashes, which a control only ever sees with the skip switch on.
    if outcome.is_err() && line.trim_start().starts_with("//") {
        block.clear();
        block.caution = Some((Caution::SlashedNote, Span::new(0, line.len())));
        return Ok(());
    }
    outcome
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    rules: &'a Rules,
    block: &'a mut Block,
}

impl Reader<'_> {
    fn line(&mut self) -> Outcome {
        match self.scanner.peek() {
            b'%' => {
                let id = ProgramId::declared_by(self.scanner.rest());
                self.block.boundary = Some(id.map_or(Boundary::TapeMark, Boundary::Header));
                return Ok(());
            }
            b'$' if self.rules.board_commands => {
                self.block.caution = Some((Caution::BoardCommand, self.rest_of_line()));
                return Ok(());
            }
            b'O' | b':' | b'<' => self.header()?,
            _ => {}
        }
        self.words()?;
        self.block.open_comment = self.scanner.open_comment;
        if self.rules.comment_messages {
            self.block.message = self.scanner.message;
        }
        if !self.rules.semicolon_comments
            && let Some(ignored) = self.scanner.rest().strip_prefix(';')
            && let [b'A'..=b'Z' | b'a'..=b'z', b'0'..=b'9' | b'-' | b'.', ..] = ignored.trim_start().as_bytes()
        {
            self.block.caution = Some((Caution::WordsAfterSemicolon, self.rest_of_line()));
        }
        Ok(())
    }

    fn rest_of_line(&self) -> Span {
        Span::new(self.scanner.at, self.scanner.at + self.scanner.rest().len())
    }

    fn header(&mut self) -> Outcome {
        let (rest, whole) = (self.scanner.rest(), self.rest_of_line());
        let id = ProgramId::declared_by(rest).ok_or_else(|| Fault::OWord.at(whole))?;
        if let ProgramId::Number(_) = id {
            self.scanner.at += 1;
            self.scanner.whole_number()?;
            if self.keyword_follows() {
                return Err(Fault::OWord.at(whole));
            }
        } else if rest.starts_with('<') {
            self.name()?;
        } else {
            self.scanner.at += rest.find(['(', ';']).unwrap_or(rest.len());
        }
        self.block.boundary = Some(Boundary::Header(id));
        Ok(())
    }

    fn keyword_follows(&mut self) -> bool {
        self.scanner.peek().is_ascii_alphabetic()
            && self.scanner.rest().as_bytes().get(1).is_some_and(u8::is_ascii_alphabetic)
    }

    fn words(&mut self) -> Outcome {
        loop {
            let (next, start) = (self.scanner.peek(), self.scanner.at);
            match next {
                END => return Ok(()),
                b'A'..=b'Z' => self.word(Address::of(next.into()), start)?,
                b'#' => self.statement(start)?,
                b'/' if self.block.is_blank() => self.skip_switch(),
                b'<' => self.block.callee = Some(self.name()?),
                b',' => {
                    self.scanner.at += 1;
                    match self.scanner.peek() {
                        letter @ b'A'..=b'Z' => self.word(Address::prefixed(letter.into()), start)?,
                        b'0'..=b'9' => return Err(Fault::DecimalComma.at(Span::new(start, start + 1))),
                        _ => return Err(Fault::StrayCharacter(',').at(Span::new(start, start + 1))),
                    }
                }
                _ => return Err(self.stray()),
            }
        }
    }

    #[cold]
    fn stray(&self) -> Failure {
        self.scanner.fail(match self.scanner.rest().chars().next().unwrap_or_default() {
            '.' => Fault::SecondPoint,
            character => Fault::StrayCharacter(character),
        })
    }

    fn skip_switch(&mut self) {
        self.scanner.at += 1;
        let switch = match self.scanner.raw() {
            b'1' if self.rules.ten_skip_switches && self.scanner.rest().starts_with("10") => {
                self.scanner.at += 2;
                10
            }
            b'0' if self.rules.ten_skip_switches => {
                self.scanner.at += 1;
                1
            }
            digit @ b'1'..=b'9' => {
                self.scanner.at += 1;
                digit - b'0'
            }
            _ => 1,
        };
        self.block.skip |= 1 << switch;
    }

    fn name(&mut self) -> Outcome<ProgramId> {
        let Some((name, _)) = self.scanner.rest()[1..].split_once('>') else {
            return Err(self.scanner.fail(Fault::Expected("a name between `<` and `>`")));
        };
        self.scanner.at += name.len() + 2;
        Ok(ProgramId::Name(name.trim().into()))
    }

    /// The scanner stands at the word's letter.
    #[inline(always)]
    fn word(&mut self, address: Address, start: usize) -> Outcome {
        self.scanner.at += 1;
        let after_letter = self.scanner.at;
        let sign = self.scanner.peek();
        if matches!(sign, b'-' | b'+') {
            self.scanner.at += 1;
        }
        let Some((size, form)) = self.scanner.number() else {
            self.scanner.at = after_letter;
            return self.word_without_number(address, start);
        };
        let value = if sign == b'-' { -size } else { size };
        let word = Word { address, value, form, span: Span::new(start, self.scanner.at) };
        if address == Address::of('N') {
            self.block.label.get_or_insert(word.whole(u32::MAX)?);
        } else {
            self.block.words.push(word);
        }
        Ok(())
    }

    #[cold]
    fn word_without_number(&mut self, address: Address, start: usize) -> Outcome {
        if self.rules.bare_g && address == Address::of('G') && !b"O#[+-.".contains(&self.scanner.peek()) {
            self.block.words.push(Word { address, span: Span::new(start, start + 1), ..Word::default() });
            return Ok(());
        }
        if self.scanner.raw().is_ascii_alphabetic() {
            self.scanner.at = start;
            return self.statement(start);
        }
        let unsigned = self.scanner.rest().trim_start_matches([' ', '\t', '+', '-']);
        // A dash or a wide digit from a word processor looks like the number that is missing.
        if let Some(stray) = unsigned.chars().next().filter(|letter| !letter.is_ascii()) {
            return Err(Fault::StrayCharacter(stray).at(self.scanner.since(start)));
        }
        if address == Address::of('N') || !unsigned.starts_with(['#', '[']) {
            return Err(Fault::NoNumber(address).at(self.scanner.since(start)));
        }
        let value = Parser::new(&mut self.scanner, self.rules.bracket_depth).operand()?;
        self.block.computed.push((self.block.words.len(), value));
        self.block.words.push(Word { address, value: 0.0, form: Form::Computed, span: self.scanner.since(start) });
        Ok(())
    }

    fn statement(&mut self, start: usize) -> Outcome {
        let Some(statement) = statement::read(&mut self.scanner, self.rules)? else {
            let letter = self.scanner.rest().trim_start_matches(',').chars().next().unwrap_or('?');
            return Err(self.scanner.fail(Fault::NoNumber(Address::of(letter))));
        };
        let span = self.scanner.since(start);
        if !self.rules.macro_flow && !matches!(statement, Statement::Assign { .. }) {
            return Err(Fault::NoMacroFlow.at(span));
        }
        match self.scanner.peek() {
            END if self.block.words.is_empty() => self.block.statement = Some((statement, span)),
            END | b'A'..=b'Z' | b'#' => return Err(Fault::StatementNotAlone.at(span)),
            b',' => return Err(self.scanner.fail(Fault::DecimalComma)),
            _ => return Err(self.scanner.fail(Fault::Expected("an operator or the end of the block"))),
        }
        Ok(())
    }
}
