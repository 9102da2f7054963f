# Turns a program's --help into its manual page, so that the two cannot differ.
# Takes the variables name, summary, version, and related: other pages of section 1.

function escaped(text) {
    gsub(/\\/, "\\e", text)
    gsub(/-/, "\\-", text)
    sub(/^[.']/, "\\\\\\&&", text)
    return text
}

function unindented(text) {
    sub(/^ +/, "", text)
    return text
}

function enter(next_mode) {
    if (mode == "example" && next_mode != mode) print ".EE\n.RE"
    if (mode != "example" && next_mode == "example") print ".PP\n.RS 4\n.EX"
    if (mode != "text" && mode != "heading" && next_mode == "text") print ".PP"
    mode = next_mode
}

NR == 1 {
    print ".TH " toupper(name) " 1 \"\" \"linkadapt " version "\""
    print ".nh\n.ad l\n.SH NAME\n" escaped(name) " \\- " escaped(summary)
    sub(/^Usage: /, "")
    print ".SH SYNOPSIS\n" escaped($0) "\n.SH DESCRIPTION"
    mode = "heading"
    next
}

/^$/ {
    if (mode != "heading") enter("gap")
    next
}

mode == "gap" && /^[A-Z][a-z, ]*:$/ {
    sub(/(,.*|:)$/, "")
    print ".SH " toupper($0)
    mode = "heading"
    next
}

/^   / && mode == "list" {
    print escaped(unindented($0))
    next
}

# A term ends at two blanks, or at the first if it is a setting that fills its column.
/^  / && (mode == "list" || mode == "heading") {
    line = unindented($0)
    end = index(line " ", line ~ /^[a-z_.]+=/ ? " " : "  ")
    if (!end) end = length(line) + 1
    print ".TP\n\\fB" escaped(substr(line, 1, end - 1)) "\\fR"
    if (end < length(line)) print escaped(unindented(substr(line, end)))
    mode = "list"
    next
}

{
    enter(/^  / ? "example" : "text")
    print escaped(mode == "example" ? substr($0, 3) : $0)
}

END {
    enter("gap")
    print ".SH SEE ALSO"
    count = split(related, pages, " ")
    for (i = 1; i <= count; i++) print ".BR " escaped(pages[i]) " (1)" (i < count ? "," : "")
    print ".PP\nThe manual is in share/doc/linkadapt under the installation's prefix."
}
