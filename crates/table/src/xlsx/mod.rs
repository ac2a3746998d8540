//! Picks a sheet of an xlsx workbook and reads its cells.

mod format;
mod formula;
mod hidden;

use std::collections::HashMap;
use std::io::{Cursor, Read};

use calamine::{
    DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Style, Xlsx, XlsxFormulaMetadata,
};
use quick_xml::events::Event;

use crate::grid::{Field, Grid, Kind, MAX_CELLS, Row, TOO_MANY_CELLS, fold, trim};
use crate::{DecimalMark, Error, Hidden, MAX_BYTES, Options, Quoted};

const MAX_UNPACKED: u64 = 128 << 20;
const TOO_MUCH_UNPACKED: Error = Error::TooLarge("128 MiB unpacked");
/// More sheets than this are not searched for the column.
const MAX_SEARCHED: usize = 16;
const DAMAGED: Error = Error::Format("a damaged workbook, or a zip archive of another kind");

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(crate) fn read(
    bytes: &[u8],
    options: &Options,
    merit: impl Fn(&Grid) -> usize,
) -> Result<Grid, Error> {
    check_size(bytes)?;
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(|_| DAMAGED)?;
    let (sheet, mut grid) = choose(&mut workbook, options, merit)?;
    mark_formulas(&mut workbook, &sheet, &mut grid.rows);
    match hidden::rows(bytes, &sheet) {
        Some(hidden) => {
            grid.rows.iter_mut().for_each(|row| row.is_hidden = hidden.contains(row.line))
        }
        None if options.hidden == Some(Hidden::Skip) => return Err(DAMAGED),
        None => {}
    }
    Ok(grid)
}

/// The name and the cells of the sheet that is meant.
fn choose(
    workbook: &mut Workbook<'_>,
    options: &Options,
    merit: impl Fn(&Grid) -> usize,
) -> Result<(String, Grid), Error> {
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let known = sheets.iter().map(|sheet| Quoted::new(&sheet.name)).collect();
    if sheets.is_empty() {
        return Err(DAMAGED);
    }
    if let Some(name) = &options.sheet {
        let folded = fold(name);
        let exact = sheets.iter().find(|sheet| sheet.name == *name);
        return match exact.or_else(|| sheets.iter().find(|sheet| fold(&sheet.name) == folded)) {
            Some(sheet) => Ok((sheet.name.clone(), cells(workbook, &sheet.name)?)),
            None => Err(Error::UnknownSheet { name: Quoted::new(name), known }),
        };
    }

    sheets.retain(|sheet| sheet.visible == SheetVisible::Visible);
    if sheets.is_empty() || sheets.len() > MAX_SEARCHED {
        return Err(Error::WhichSheet { known });
    }
    // The one sheet that could be meant; failing that the fullest, to report what it lacks.
    let mut best = (sheets[0].name.clone(), Grid::default());
    let mut highest = 0;
    let mut is_tied = false;
    for sheet in &sheets {
        let grid = cells(workbook, &sheet.name)?;
        let merit = merit(&grid);
        if merit > highest || highest == 0 && grid.rows.len() > best.1.rows.len() {
            best = (sheet.name.clone(), grid);
            highest = merit;
            is_tied = false;
        } else if merit == highest && merit > 0 {
            is_tied = true;
        }
    }
    if is_tied { Err(Error::WhichSheet { known }) } else { Ok(best) }
}

/// Unpacks every part once, since the sizes that an archive declares may be false.
fn check_size(bytes: &[u8]) -> Result<(), Error> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|_| DAMAGED)?;
    let mut left = MAX_UNPACKED;
    let mut content = Vec::new();
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|_| DAMAGED)?;
        let is_styles = part.name_raw().to_ascii_lowercase().ends_with(b"styles.xml");
        content.clear();
        let size = part.take(left + 1).read_to_end(&mut content).map_err(|_| DAMAGED)?;
        left = left.checked_sub(size as u64).ok_or(TOO_MUCH_UNPACKED)?;
        if is_styles {
            check_styles(&content)?;
        }
    }
    Ok(())
}

/// Each style gets its own copy of its font's name and its number format, so a small part with
/// many styles and one long name would fill the memory.
fn check_styles(xml: &[u8]) -> Result<(), Error> {
    let mut reader = quick_xml::Reader::from_reader(xml);
    reader.config_mut().check_end_names = false;
    let (mut tags, mut longest) = (0u64, 0);
    loop {
        match reader.read_event().map_err(|_| DAMAGED)? {
            Event::Eof => return Ok(()),
            Event::Start(tag) | Event::Empty(tag) => {
                tags += 1;
                longest = longest.max(tag.len());
            }
            _ => {}
        }
        if tags * (size_of::<Style>() + longest) as u64 > 4 * MAX_UNPACKED {
            return Err(TOO_MUCH_UNPACKED);
        }
    }
}

/// Streams the cells: a dense range would allocate the whole rectangle between two far corners.
fn cells(workbook: &mut Workbook<'_>, sheet: &str) -> Result<Grid, Error> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(|_| DAMAGED)?;
    let codes = || reader.styles().iter().map(format_code);
    let percent: Vec<_> = codes().map(format::shows_percent).collect();
    let currencies = codes().map(format::currency).collect();
    let mut cells = Vec::new();
    let mut text_bytes = 0;
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(|_| DAMAGED)? {
        let (text, kind) = content(cell.get_value(), percent.get(style) == Some(&true));
        // Many cells can share one long string.
        text_bytes += text.len();
        if text_bytes > MAX_BYTES {
            return Err(Error::TooLarge("64 MiB of text"));
        }
        let (row, column) = cell.get_position();
        let style = style.try_into().unwrap_or(u32::MAX);
        let field = Field { style, ..Field::new(column as usize, trim(&text), kind) };
        if !field.text.is_empty() {
            cells.push((row as usize + 1, field));
        }
        if cells.len() > MAX_CELLS {
            return Err(TOO_MANY_CELLS);
        }
    }
    if !cells.is_sorted_by(|a, b| (a.0, a.1.column) < (b.0, b.1.column)) {
        return Err(DAMAGED);
    }

    let mut rows: Vec<Row> = Vec::new();
    let mut cells = cells.into_iter().peekable();
    while let Some(&(line, _)) = cells.peek() {
        let fields = std::iter::from_fn(|| Some(cells.next_if(|cell| cell.0 == line)?.1)).collect();
        let follows_blank = rows.last().is_some_and(|last| last.line + 1 < line);
        rows.push(Row { line, width: None, fields, follows_blank, is_hidden: false });
    }
    Ok(Grid { rows, comma_separated: false, currencies })
}

fn format_code(style: &Style) -> &str {
    style.number_format.as_ref().map_or("", |format| &format.format_code)
}

/// Marks the cells that sum up their column. The values stand without their formulas, so one that
/// cannot be read only ends the search.
fn mark_formulas(workbook: &mut Workbook<'_>, sheet: &str, rows: &mut [Row]) {
    let Ok(mut reader) = workbook.worksheet_cells_reader(sheet) else { return };
    // A copied formula moves with its cell, so it is judged once.
    let mut shared = HashMap::new();
    while let Ok(Some(cell)) = reader.next_cell_with_formula_metadata() {
        let line = cell.pos.0 as usize + 1;
        let column = cell.pos.1 as usize;
        let sums_up = match cell.formula {
            Some(XlsxFormulaMetadata::Normal { formula }) => formula::sums_up(&formula, column),
            Some(XlsxFormulaMetadata::Shared { shared_index, formula, .. }) => {
                *shared.entry(shared_index).or_insert_with(|| formula::sums_up(&formula, column))
            }
            Some(XlsxFormulaMetadata::SharedDerived { shared_index }) => {
                shared.get(&shared_index) == Some(&true)
            }
            _ => false,
        };
        if sums_up
            && let Ok(row) = rows.binary_search_by_key(&line, |row| row.line)
            && let Ok(field) = rows[row].fields.binary_search_by_key(&column, |field| field.column)
        {
            rows[row].fields[field].sums_up = true;
        }
    }
}

fn content(value: &DataRef<'_>, percent: bool) -> (String, Kind) {
    match value {
        DataRef::Empty => (String::new(), Kind::Text),
        DataRef::String(text) => (text.clone(), Kind::Text),
        DataRef::SharedString(text) => ((*text).to_owned(), Kind::Text),
        DataRef::Int(number) => (number.to_string(), Kind::Number),
        DataRef::Float(number) if percent => (shown(number * 100.0) + "%", Kind::Number),
        DataRef::Float(number) => (shown(*number), Kind::Number),
        DataRef::Bool(truth) => (truth.to_string().to_uppercase(), Kind::Boolean),
        DataRef::DateTime(date) => (iso_date(date), Kind::Date),
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => (text.clone(), Kind::Date),
        DataRef::Error(error) => (error.to_string(), Kind::Error),
    }
}

fn iso_date(date: &ExcelDateTime) -> String {
    /// The serial numbers of the years 1900 to 9999. Those below are times of day.
    const DAYS: std::ops::Range<f64> = 1.0..2_958_466.0;
    if date.is_duration() || !DAYS.contains(&date.as_f64()) {
        return shown(date.as_f64());
    }
    match date.to_ymd_hms_milli() {
        (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, second, _) => {
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
    }
}

/// A spreadsheet shows 15 significant digits, which hides the binary noise of 0.1 + 0.2.
fn shown(number: f64) -> String {
    let scientific = format!("{number:.14e}");
    crate::number(&scientific, Some(DecimalMark::Point)).unwrap_or(scientific)
}
