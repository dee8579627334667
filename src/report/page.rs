//! One page of HTML that needs no other file, and the files that go beside it.

use serde_json::Value;

use super::markup::{escape, shown};
use super::table::Table;
use crate::problem::is_broken;

#[derive(Clone, Copy)]
pub enum Mood {
    Good,
    Bad,
    Neutral,
}

#[derive(Default)]
pub struct Page {
    title: String,
    body: String,
    turns: bool,
    chooses: bool,
    files: Vec<(String, Vec<u8>)>,
}

impl Page {
    /// Opens the page with what it is about, the answer, and verdicts on that.
    pub fn new(command: &str, settings: &Value, answer: &str, verdicts: &[(Mood, &str)]) -> Self {
        let words = ["kind", "name"].into_iter().filter_map(|key| settings["problem"][key].as_str());
        let subject = words.fold(format!("flockwork {command}"), |subject, word| format!("{subject} · {word}"));
        let badge = |&(mood, text): &(Mood, &str)| {
            format!(" <span class=\"badge {}\">{}</span>", ["good", "bad", "neutral"][mood as usize], escape(text))
        };
        let (subject, answer, badges) =
            (escape(&subject), escape(answer), verdicts.iter().map(badge).collect::<String>());
        let body = format!("<p class=\"subject\">{subject}</p>\n<h1>{answer}{badges}</h1>\n");
        Self { title: format!("{answer} | {subject}"), body, ..Self::default() }
    }

    /// Shows those that are not null.
    pub fn facts(&mut self, facts: &[(&str, Value)]) {
        let known = facts.iter().filter(|(_, value)| !value.is_null());
        let facts = known.map(|(name, value)| format!("<div><dt>{name}</dt><dd>{}</dd></div>", escape(&shown(value))));
        self.body += &format!("<dl>{}</dl>\n", facts.collect::<String>());
    }

    pub fn note_delay(&mut self, seconds: f64) {
        if seconds > 0.0 {
            self.note(&format!("Each evaluation was made to wait {seconds} s, as for a remote solver."));
        }
    }

    pub fn heading(&mut self, text: &str) {
        self.body += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub fn subheading(&mut self, text: &str) {
        self.body += &format!("<h3>{}</h3>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.body += &format!("<p>{}</p>\n", escape(text));
    }

    pub fn list(&mut self, items: &[String]) {
        let items: String = items.iter().map(|item| format!("<li>{}</li>\n", escape(item))).collect();
        self.body += &format!("<ul>\n{items}</ul>\n");
    }

    /// A check's last line, and whether its demand / limit holds.
    pub fn verdict(&mut self, text: &str, ratio: f64) {
        let (class, word) = if is_broken(ratio) { (" fails", "FAILS") } else { ("", "holds") };
        self.body += &format!("<p class=\"verdict{class}\">{}: {word}</p>\n", escape(text));
    }

    /// Lines to write on.
    pub fn blanks(&mut self, names: &[&str]) {
        let blanks: String = names.iter().map(|name| format!("<div>{name}</div>")).collect();
        self.body += &format!("<div class=\"blanks\">{blanks}</div>\n");
    }

    /// Gives what `fill` adds a class of page.css.
    pub fn section(&mut self, class: &str, fill: impl FnOnce(&mut Self)) {
        self.body += &format!("<section class=\"{class}\">\n");
        fill(self);
        self.body += "</section>\n";
    }

    /// Each option is a combination's place, its title, and the attributes that choose.js reads. Without scripts it stays hidden.
    pub fn selector(&mut self, options: impl Iterator<Item = (usize, String, String)>, chosen: usize) {
        let option = |(case, title, data): (usize, String, String)| {
            let selected = if case == chosen { " selected" } else { "" };
            format!("<option value=\"{case}\"{selected} {data}>{}</option>\n", escape(&title))
        };
        self.chooses = true;
        self.select(&options.map(option).collect::<String>());
    }

    /// Another selector that moves with the first, if there is one.
    pub fn selector_again(&mut self) {
        if self.chooses {
            self.select("");
        }
    }

    fn select(&mut self, options: &str) {
        let select = format!("<select autocomplete=\"off\">{options}</select>");
        self.body += &format!("<label class=\"choose\" hidden>Combination {select}</label>\n");
    }

    /// What `fill` adds is shown only while that combination is chosen.
    pub fn for_combination(&mut self, case: usize, is_chosen: bool, fill: impl FnOnce(&mut Self)) {
        let hidden = if is_chosen { "" } else { " style=\"display:none\"" };
        self.body += &format!("<div data-combination=\"{case}\"{hidden}>\n");
        fill(self);
        self.body += "</div>\n";
    }

    pub fn note(&mut self, text: &str) {
        self.body += &format!("<p class=\"note\">{}</p>\n", escape(text));
    }

    pub fn warning(&mut self, text: &str) {
        self.body += &format!("<p class=\"warning\"><strong>Warning:</strong> {}</p>\n", escape(text));
    }

    /// Shows a figure, and keeps it as figures/`name`.svg.
    pub fn figure(&mut self, name: &str, caption: &str, svg: String) {
        self.turns |= svg.contains(" data-view=\"");
        self.body += &format!("<figure id=\"{name}\">{svg}<figcaption>{}</figcaption></figure>\n", escape(caption));
        self.file(&format!("figures/{name}.svg"), svg);
    }

    pub fn table(&mut self, table: &Table, digits: usize) {
        self.body += &table.html(digits);
    }

    /// Shows a table whose text is too long for one line.
    pub fn prose_table(&mut self, table: &Table) {
        self.body += &format!("<div class=\"prose\">{}</div>\n", table.html(7));
    }

    /// Shows a table whose text may break between words.
    pub fn wrapped_table(&mut self, table: &Table, digits: usize) {
        self.section("wrapped", |page| page.table(table, digits));
    }

    /// Shows a table, and keeps it as `name`.csv.
    pub fn saved_table(&mut self, name: &str, table: &Table, digits: usize) {
        self.table(table, digits);
        self.file(&format!("{name}.csv"), table.csv());
    }

    /// What `fill` adds is hidden until the reader asks for it.
    pub fn folded(&mut self, summary: &str, fill: impl FnOnce(&mut Self)) {
        self.body += &format!("<details><summary>{}</summary>\n", escape(summary));
        fill(self);
        self.body += "</details>\n";
    }

    pub fn settings(&mut self, settings: &Value) {
        if !settings.is_null() {
            self.folded("Settings", |page| page.body += &format!("<pre>{}</pre>", escape(&format!("{settings:#}"))));
        }
    }

    pub fn file(&mut self, name: &str, contents: impl Into<Vec<u8>>) {
        self.files.push((name.into(), contents.into()));
    }

    /// Every file's name and contents. The page comes last.
    pub fn finish(mut self) -> Vec<(String, Vec<u8>)> {
        let scripts = [(self.turns, include_str!("turn.js")), (self.chooses, include_str!("choose.js"))];
        let needed = scripts.iter().filter(|(is_needed, _)| *is_needed);
        let script: String = needed.map(|(_, script)| format!("<script>\n{script}</script>\n")).collect();
        let html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{}</title>\n<style>\n{}</style>\n</head>\n\
             <body>\n{}{script}</body>\n</html>\n",
            self.title,
            include_str!("page.css"),
            self.body
        );
        self.file("report.html", html);
        self.files
    }
}
