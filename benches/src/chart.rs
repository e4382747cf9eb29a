//! The mean speeds as a bar chart in SVG.

use crate::race::Table;

const WIDTH: f64 = 720.0;
const LABELS: f64 = 220.0;
const LONGEST_BAR: f64 = 420.0;
const LINE: f64 = 18.0;

pub fn draw(tables: &[Table]) -> String {
    let (mut shapes, mut y) = (String::new(), 0.0);
    for table in tables {
        y += 1.6 * LINE;
        shapes +=
            &format!("<text x='8' y='{y:.0}' font-weight='bold'>{}, MB/s</text>\n", table.title);
        let mut rows = table.rows.clone();
        rows.sort_by(|left, right| right.mean().total_cmp(&left.mean()));
        for row in &rows {
            y += LINE;
            let (name, mean) = (&row.name, row.mean());
            let length = LONGEST_BAR * mean / rows[0].mean();
            let colour = if name.contains("opg") { "#c2410c" } else { "#94a3b8" };
            let (left, top, right) = (LABELS - 8.0, y - 11.0, LABELS + length + 6.0);
            shapes += &format!(
                "<text x='{left}' y='{y:.0}' text-anchor='end'>{name}</text>\
                 <rect x='{LABELS}' y='{top:.0}' width='{length:.0}' height='13' fill='{colour}'/>\
                 <text x='{right:.0}' y='{y:.0}'>{mean:.0}</text>\n"
            );
        }
    }
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {WIDTH} {:.0}' width='{WIDTH}' \
         font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{shapes}</svg>\n",
        y + LINE
    )
}
