//! A line for each of a few tables.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::style::{COLOURS, GRID, anchored, font, picture};

const SIZE: (u32, u32) = (960, 460);
const LEGEND_WIDTH: u32 = 160;

pub struct Axis {
    pub title: &'static str,
    /// Whether to mark every whole number and nothing else.
    pub whole_numbers: bool,
    pub label: fn(f64) -> String,
}

pub struct Line {
    pub label: &'static str,
    pub colour: usize,
    pub points: Vec<(f64, f64)>,
}

pub struct Lines {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub lines: Vec<Line>,
}

impl Axis {
    /// The range that holds `values`, and the most marks to put on it.
    fn fit(&self, values: impl Iterator<Item = f64> + Clone) -> (std::ops::Range<f64>, usize) {
        let most = values.clone().fold(1e-3, f64::max);
        if !self.whole_numbers {
            return (0.0..1.03 * most, 10);
        }
        let least = values.fold(most, f64::min).floor();
        let most = most.ceil().max(least + 1.0);
        (least..most, (most - least) as usize + 1)
    }
}

impl Lines {
    pub fn draw(&self) -> Result<String> {
        let points = self.lines.iter().flat_map(|line| &line.points);
        let (xs, x_marks) = self.x.fit(points.clone().map(|point| point.0));
        let (ys, y_marks) = self.y.fit(points.map(|point| point.1));
        picture(SIZE, &self.title, |area| {
            let mut chart = ChartBuilder::on(&area.margin(48, 8, 8, LEGEND_WIDTH))
                .x_label_area_size(44)
                .y_label_area_size(72)
                .build_cartesian_2d(xs, ys)?;
            chart
                .configure_mesh()
                .x_desc(self.x.title)
                .y_desc(self.y.title)
                .x_labels(x_marks)
                .y_labels(y_marks)
                .x_label_formatter(&|&x| (self.x.label)(x))
                .y_label_formatter(&|&y| (self.y.label)(y))
                .max_light_lines(0)
                .bold_line_style(GRID)
                .label_style(font(15))
                .draw()?;
            // In reverse, so that the first line lies on top.
            for (index, line) in self.lines.iter().enumerate().rev() {
                let style = COLOURS[line.colour].stroke_width(if index == 0 { 4 } else { 2 });
                chart.draw_series(LineSeries::new(line.points.iter().copied(), style))?;
                let (x, y) = ((SIZE.0 - LEGEND_WIDTH) as i32 + 16, 60 + 22 * index as i32);
                area.draw(&PathElement::new([(x, y), (x + 24, y)], style))?;
                area.draw_text(line.label, &anchored(15, HPos::Left), (x + 30, y))?;
            }
            Ok(())
        })
    }
}
