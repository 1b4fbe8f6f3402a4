//! A dialect's reference page, made from the tables that the interpreter runs on.

use std::fmt;

use crate::interp::Dialect;

/// Displays as Markdown.
pub struct Reference(pub &'static Dialect);

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Dialect { name, summary, rules, .. } = self.0;
        writeln!(f, "# `{name}`\n\n{summary}\n")?;
        writeln!(f, "`cyclestart codes {name}` prints this page. [Programs](../programs.md) has the rules behind it.")?;

        table(f, "G codes", &["code", "group", "meaning"])?;
        for (code, op) in self.0.g_codes {
            let mark = if self.0.power_on.contains(code) { " (at power-on)" } else { "" };
            writeln!(f, "| {code} | {} | {}{mark} |", op.group.name, op.help)?;
        }
        table(f, "M codes", &["code", "meaning"])?;
        for run in self.0.m_codes.chunk_by(|a, b| a.0 + 1 == b.0 && a.1.help == b.1.help) {
            let last = run[1..].last().map(|(number, _)| format!(" to M{number:02}")).unwrap_or_default();
            writeln!(f, "| M{:02}{last} | {} |", run[0].0, run[0].1.help)?;
        }
        writeln!(f, "| any other | What the machine's profile makes of it |")?;

        table(f, "Variables", &["numbers", "access", "meaning"])?;
        if rules.macro_depth > 0 {
            let empty = if rules.null_variables { "null" } else { "zero" };
            writeln!(f, "| #0 | read | Always {empty} |\n| #1 to #33 | read, write | Local to a macro call |")?;
        }
        for numbers in rules.common_variables {
            let [first, last] = [*numbers.start(), *numbers.end()].map(rules.naming.variable);
            writeln!(f, "| {first} to {last} | read, write | Common, and saved |")?;
        }
        for variable in self.0.variables {
            let (first, last) = variable.numbers.clone().into_inner();
            let numbers = if first == last { format!("#{first}") } else { format!("#{first} to #{last}") };
            let access = [variable.read.map(|_| "read"), variable.write.map(|_| "write")];
            let access = access.into_iter().flatten().collect::<Vec<_>>().join(", ");
            writeln!(f, "| {numbers} | {access} | {} |", variable.meaning)?;
        }

        table(f, "Parameters", &["name", "default", "values", "meaning"])?;
        for parameter in self.0.parameters() {
            writeln!(
                f,
                "| `{}` | `{}` | {} | {} |",
                parameter.name, parameter.default, parameter.accepts, parameter.meaning
            )?;
        }
        table(f, "Alarms", &["code", "cause"])?;
        self.0.alarms.iter().try_for_each(|row| writeln!(f, "| {} | {} |", row.code, row.meaning))?;

        table(f, "Limits", &["of", "limit"])?;
        writeln!(f, "| nested subprograms | {} |", rules.subprogram_depth)?;
        writeln!(f, "| nested macro calls | {} |", rules.macro_depth)?;
        writeln!(f, "| nested brackets | {} |", rules.bracket_depth)?;
        writeln!(f, "| tool offset numbers | {} |", rules.tool_offsets)?;
        (self.0.hooks.appendix)(f)?;
        if rules.notes.is_empty() { Ok(()) } else { write!(f, "\n{}", rules.notes) }
    }
}

fn table(f: &mut fmt::Formatter<'_>, title: &str, columns: &[&str]) -> fmt::Result {
    writeln!(f, "\n## {title}\n\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pages_in_docs_are_current() {
        for dialect in crate::dialect::ALL {
            let page = format!("docs/dialects/{}.md", dialect.name);
            let stored = std::fs::read_to_string(format!("{}/{page}", env!("CARGO_MANIFEST_DIR"))).unwrap_or_default();
            assert!(stored == Reference(dialect).to_string(), "run `cyclestart codes {} > {page}`", dialect.name);
        }
    }
}
