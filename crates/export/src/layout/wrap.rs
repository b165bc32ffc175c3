//! Breaks long labels into lines. Only blanks between tokens change.

/// A line is broken to stay within this many bytes, where it can be.
const WIDTH: usize = 36;

pub(super) fn wrap(label: &str) -> String {
    // A break in a line comment would end it, and one in a string would change it.
    if label.contains("//") || label.contains('"') {
        return label.to_owned();
    }
    let mut lines = Vec::new();
    for line in label.lines() {
        let mut current = String::new();
        for phrase in phrases(line) {
            if !current.is_empty() && current.len() + phrase.trim_end().len() > WIDTH {
                lines.push(std::mem::take(&mut current).trim().to_owned());
            }
            current.push_str(phrase);
        }
        lines.push(current.trim().to_owned());
    }
    lines.join("\n")
}

/// The pieces of a line that end in a connective, or in a comma outside brackets.
fn phrases(line: &str) -> Vec<&str> {
    let mut phrases = Vec::new();
    let (mut start, mut depth) = (0, 0);
    for (index, byte) in line.bytes().enumerate() {
        depth += i64::from(matches!(byte, b'(' | b'[')) - i64::from(matches!(byte, b')' | b']'));
        let phrase = &line.as_bytes()[start..=index];
        let connects = ["&&", "||", " and ", " or "].iter().any(|c| phrase.ends_with(c.as_bytes()));
        if connects || byte == b',' && depth <= 0 {
            phrases.push(&line[start..=index]);
            start = index + 1;
        }
    }
    phrases.push(&line[start..]);
    phrases.retain(|phrase| !phrase.is_empty());
    phrases
}
