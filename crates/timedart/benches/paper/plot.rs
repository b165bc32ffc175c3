//! A line plot of stored states against the largest constant, on a logarithmic scale.

const COLOURS: [&str; 3] = ["#c2410c", "#2463c7", "#3d7a2a"];
const DECADES: u32 = 7;

pub(crate) fn svg(lines: &[(&str, Vec<(i32, u64)>)]) -> String {
    let x = |constant: i32| 90 + 7 * constant;
    let y = |stored: u64| (320.0 - 40.0 * (stored as f64).log10()).round();
    let text = |x: i32, y: f64, style: &str, text: &str| {
        format!(r#"<text x="{x}" y="{y}" {style}>{text}</text>"#)
    };
    let mut parts = vec![
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 370" font-family="sans-serif" font-size="13">"#.to_owned(),
        r##"<rect width="640" height="370" fill="#fff"/>"##.to_owned(),
        text(90, 22.0, r#"font-weight="bold""#, "Stored states in Fischer's protocol with 3 processes"),
        text(330, 360.0, r#"text-anchor="middle""#, "largest constant"),
    ];
    for stored in (0..=DECADES).map(|decade| 10_u64.pow(decade)) {
        parts.push(format!(r##"<path d="M90 {}H560" stroke="#dde2ea"/>"##, y(stored)));
        parts.push(text(82, y(stored) + 4.0, r#"text-anchor="end""#, &stored.to_string()));
    }
    parts.extend((0..=60).step_by(10).map(|constant| {
        text(x(constant), 338.0, r#"text-anchor="middle""#, &constant.to_string())
    }));
    for ((name, points), colour) in lines.iter().zip(COLOURS) {
        let path: Vec<_> = points
            .iter()
            .map(|&(constant, stored)| format!("{},{}", x(constant), y(stored)))
            .collect();
        parts.push(format!(
            r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="2.5"/>"#,
            path.join(" ")
        ));
        let label = |&(constant, stored)| {
            text(x(constant) + 14, y(stored) + 4.0, &format!(r#"fill="{colour}""#), name)
        };
        parts.extend(points.last().map(label));
    }
    parts.join("\n") + "\n</svg>\n"
}
