//! Reads the settings and the statistical results that UPPAAL saves beside queries.

use super::tree::Element;
use crate::document::{SavedInterval, SavedOption};

/// The `<option>` elements directly in `parent`. Those in a `<result>` only say what it used.
pub(super) fn options(parent: &Element) -> Vec<SavedOption> {
    let options = parent.children.iter().filter(|child| child.name == "option");
    options
        .filter_map(|option| {
            let (key, value) = (option.key.as_ref()?, option.value.as_ref()?);
            let (key, span) = (key.value.trim().to_owned(), value.span);
            Some(SavedOption { key, value: value.value.trim().to_owned(), span })
        })
        .collect()
}

/// The interval in a query's last `<expect>` that has one, or else in its last such `<result>`.
pub(super) fn interval(query: &Element) -> Option<SavedInterval> {
    ["expect", "result"].into_iter().find_map(|name| {
        let elements = query.children.iter().rev().filter(|child| child.name == name);
        elements.filter_map(|child| child.value.as_ref()).find_map(|it| read_interval(&it.value))
    })
}

/// Reads `≥ 0.95 (95% CI)`, `≤ 0.05`, `[0.1,0.2]`, `3.5 ± 0.1` or `≈ 1`.
fn read_interval(text: &str) -> Option<SavedInterval> {
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|it| it.is_finite());
    let text = text.split('(').next()?.trim();
    let (low, high) = if let Some(least) = text.strip_prefix('≥') {
        (number(least)?, 1.0)
    } else if let Some(most) = text.strip_prefix('≤') {
        (0.0, number(most)?)
    } else if let Some(value) = text.strip_prefix('≈') {
        (number(value)?, number(value)?)
    } else if let Some((middle, radius)) = text.split_once('±') {
        let (middle, radius) = (number(middle)?, number(radius)?);
        (middle - radius, middle + radius)
    } else {
        let (low, high) = text.strip_prefix('[')?.strip_suffix(']')?.split_once(',')?;
        (number(low)?, number(high)?)
    };
    (low <= high).then_some(SavedInterval { low, high })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Sources, parse_model};

    #[test]
    fn each_form_of_result_is_an_interval() {
        for (text, ends) in [
            ("≥ 0.950056 (95% CI)", Some((0.950056, 1.0))),
            ("≤ 0.05 (99.5% CI)", Some((0.0, 0.05))),
            ("[0,0.25] (95% CI)", Some((0.0, 0.25))),
            ("3.5 ± 0.25 (95% CI)", Some((3.25, 3.75))),
            ("≈ 1e3", Some((1000.0, 1000.0))),
            ("4.5", None),
            ("[2,1]", None),
            ("≥ nan", None),
        ] {
            assert_eq!(read_interval(text).map(|it| (it.low, it.high)), ends, "{text}");
        }
    }

    #[test]
    fn the_options_of_a_result_are_not_settings() {
        let text = r#"<nta><queries><option key="--alpha" value="0.01"/>
            <query><formula>Pr[#&lt;=1]([] a)</formula><option key="--epsilon" value="0.1"/>
            <result value="≤ 0.5 (95% CI)"><option key="--beta" value="0.2"/></result>
            </query></queries></nta>"#;
        let mut sources = Sources::new();
        let file = sources.add("m.xml", text.into()).unwrap();
        let document = parse_model(&mut sources, file).0;
        let show = |options: &[SavedOption]| -> Vec<String> {
            options.iter().map(|it| format!("{} {}", it.key, it.value)).collect()
        };
        assert_eq!(show(&document.options), ["--alpha 0.01"]);
        assert_eq!(show(&document.queries[0].options), ["--epsilon 0.1"]);
        assert_eq!(document.queries[0].saved, Some(SavedInterval { low: 0.0, high: 0.5 }));
    }
}
