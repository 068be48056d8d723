//! Horizontal bars: a row for each table, in panels side by side.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::style::{Area, COLOURS, GRID, INK, anchored, picture};
use crate::report::markdown::number;
use crate::report::query::Summary;

const WIDTH: u32 = 960;
const NAMES_WIDTH: u32 = 170;
const HEAD_HEIGHT: u32 = 84;
const AXIS_HEIGHT: u32 = 28;
/// The share of a row that its bars fill.
const FILL: f64 = 0.8;

pub struct Series {
    /// Its name in the legend, if it needs one.
    pub label: String,
    /// One for each table.
    pub values: Vec<Option<Summary>>,
}

pub struct Panel {
    pub title: String,
    pub series: Vec<Series>,
}

pub struct Bars<'a> {
    pub title: String,
    pub unit: &'static str,
    pub tables: Vec<&'a str>,
    pub panels: Vec<Panel>,
}

/// floe's maps are blue and the rest orange. Later series are darker.
fn colour(table: &str, series: usize, of: usize) -> RGBAColor {
    let hue = COLOURS[if table.starts_with("floe") { 0 } else { 2 }];
    hue.mix(1.0 - 0.55 * (of - 1 - series) as f64 / (of - 1).max(1) as f64)
}

impl Bars<'_> {
    pub fn draw(&self) -> Result<String> {
        let series = self.panels.iter().map(|panel| panel.series.len()).max().unwrap_or(1);
        let row = 7 + 11 * series as u32;
        let height = HEAD_HEIGHT + row * self.tables.len() as u32 + AXIS_HEIGHT;
        picture((WIDTH, height), &self.title, |area| {
            area.draw_text(self.unit, &anchored(15, HPos::Left), (12, 44))?;
            self.legend(area)?;
            for (index, table) in self.tables.iter().enumerate() {
                let middle = HEAD_HEIGHT + row * index as u32 + row / 2;
                let place = (NAMES_WIDTH as i32 - 8, middle as i32);
                area.draw_text(table, &anchored(15, HPos::Right), place)?;
            }
            let body = area.margin(HEAD_HEIGHT, 0, NAMES_WIDTH, 0);
            let areas = body.split_evenly((1, self.panels.len()));
            self.panels.iter().zip(&areas).try_for_each(|(panel, part)| {
                let place = (part.get_base_pixel().0, HEAD_HEIGHT as i32 - 14);
                area.draw_text(&panel.title, &anchored(15, HPos::Left), place)?;
                self.panel(panel, part)
            })
        })
    }

    fn legend(&self, area: &Area<'_>) -> Result<()> {
        let series = self.panels.first().map_or(&[][..], |panel| &panel.series);
        for (index, Series { label, .. }) in
            series.iter().enumerate().filter(|s| !s.1.label.is_empty())
        {
            let left = WIDTH as i32 - 105 * (series.len() - index) as i32;
            for (table, left) in [("floe", left), ("", left + 11)] {
                let style = colour(table, index, series.len()).filled();
                area.draw(&Rectangle::new([(left, 38), (left + 10, 48)], style))?;
            }
            area.draw_text(label, &anchored(15, HPos::Left), (left + 26, 44))?;
        }
        Ok(())
    }

    fn panel(&self, panel: &Panel, area: &Area<'_>) -> Result<()> {
        let values = panel.series.iter().flat_map(|series| series.values.iter().flatten());
        let most = values.map(|value| value.upper).fold(1e-3, f64::max);
        let (rows, room) = (self.tables.len() as f64, 1.05 + 0.05 * self.panels.len() as f64);
        let mut chart = ChartBuilder::on(area)
            .margin_right(16)
            .x_label_area_size(AXIS_HEIGHT)
            .build_cartesian_2d(0.0..room * most, 0.0..rows)?;
        chart
            .configure_mesh()
            .disable_y_mesh()
            .x_labels(5)
            .x_label_formatter(&|&rate| (rate as f32).to_string())
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style(anchored(14, HPos::Center))
            .draw()?;
        let (canvas, count) = (chart.plotting_area(), panel.series.len());
        for (index, series) in panel.series.iter().enumerate() {
            for (row, value) in series.values.iter().enumerate() {
                let Some(Summary { median, lower, upper }) = *value else { continue };
                let thickness = FILL / count as f64;
                let top = rows - row as f64 - (1.0 - FILL) / 2.0 - thickness * index as f64;
                let (middle, fill) =
                    (top - thickness / 2.0, colour(self.tables[row], index, count));
                canvas.draw(&Rectangle::new(
                    [(0.0, top), (median, top - thickness)],
                    fill.filled(),
                ))?;
                if lower < upper {
                    canvas.draw(&PathElement::new([(lower, middle), (upper, middle)], INK))?;
                }
                let label = Text::new(number(median), (3, 0), anchored(12, HPos::Left));
                canvas.draw(&(EmptyElement::at((upper, middle)) + label))?;
            }
        }
        Ok(())
    }
}
