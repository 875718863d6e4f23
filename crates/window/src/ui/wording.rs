//! Puts the product's messages into the window's words.

/// A message without its bracketed command-line flags, which are of no use in a window.
pub fn without_flags(message: &str) -> String {
    let mut plain = String::new();
    let mut rest = message;
    while let Some((before, opened)) = rest.split_once(" (") {
        plain += before;
        match opened.split_once(')') {
            Some((inside, after)) if inside.split(' ').any(|word| word.starts_with("--")) => rest = after,
            _ => {
                plain += " (";
                rest = opened;
            }
        }
    }
    plain + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_go_and_other_brackets_stay() {
        let message = "Blocked at (1, 2) mm. Name the stain (--stain), or mark examples (or with --examples). See (a";
        assert_eq!(without_flags(message), "Blocked at (1, 2) mm. Name the stain, or mark examples. See (a");
    }
}
