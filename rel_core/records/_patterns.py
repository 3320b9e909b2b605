"""What a cell or a heading may say. A pattern is matched to the whole of it, in any case."""

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_YEAR = r"(?:1[5-9]|2[01])\d\d"
IN_WORDS = rf"(?:\d\d?(?:\.|st|nd|rd|th)?[- /]?{_MONTH}|{_MONTH}(?: \d\d?)?),?[- /]?{_YEAR}"
_DAY = (
    rf"\d{{1,4}}[-/.年] ?\d\d?[-/.月] ?\d{{1,4}}日?|{_YEAR}[01]\d[0-3]\d|\d\d?/{_YEAR}|{IN_WORDS}"
    rf"|{_YEAR}[-/年](?:0?\d|1[0-2])月?|{_MONTH}-\d\d|\d+\.?[- ][^\W\d]{{3,9}}\.?[- ]\d\d?(?:\d\d)?"
)
ZONE = r" ?(?:Z|UTC|GMT|[A-Z]{1,3}[SDE]T|[+-]\d\d(?::?\d\d)?)"
CLOCK = rf"(\d\d?)(?:[:.]?(\d\d)(?:[:.]?(\d\d)(?:\.\d+)?)?)? ?([AP]M)?(?:{ZONE})?"
DATE = rf"(?:[a-z]+, )?({_DAY}|{_YEAR}-{_MONTH})(?:(?: +|[T_:-]|(?<=\d{{8}}))({CLOCK}))?"
TIME_OF_DAY = rf"(?=\d\d?:){CLOCK}"
YEAR = rf"(?:[wh]y|winter)? ?({_YEAR})(?:[.,]0+|年度?| ?[/–_-] ?(\d\d|\d{{4}}))?"

POINT_NUMBER = r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:[.]\d*)?|[.]\d+)(?:e[+-]?\d+)?"
COMMA_NUMBER = POINT_NUMBER.replace("[.]", ",").replace("[,' ]", "[.' ]")
NUMBER = f"{POINT_NUMBER}|{COMMA_NUMBER}"
# What was meant as a number, such as "42 mph", ">60" or a spreadsheet's error.
QUANTITY = (
    r"about[ \d.,]*|(?!\d{4}-\d{4}$)(?:ca?\.)?\W{0,3}\d(?!.*[^\W\d]{4}).*|-?inf|#[A-Z/0]+[!?]"
)
NO_VALUE = r"[-–—.?*×/]*|#N/A|null|none|missing|no data|欠測?|(?!inf)(?:[a-z][./]? ?){1,3}"
SUMMARY = r"(?:mean|average|median|m[ai][xn](?:imum)?|s\.?d|std?|standard|mittel\w*)\b.*"

# Headings. "MM" stands for the month, and "mm" for the minute or the unit of rain.
DATES = r"(?:.*[ _.])?(?:date|datum|fecha|dt)(?:[ _./-].*)?|(?:date)?time(?:stamp)?|yyyymm.*|年月.*"
YEARS = r"(?:(?:water|calendar)[ _.]?)?year|yr|yy|yyyy|jahr|jaar|ann[ée]e|a[nñ]n?o|год|年度?"
MONTH = r"month|mon?|(?-i:MM)|mes|mois|monat|maand|月"
DAY = r"day|dd|dy|tag|dag|jour|d[ií]a|日"
HOUR = r"hour|hh|hr|time|stunde|uhrzeit|heure|hora|時刻?"
MINUTE = r"minute|mn|mi|分"
ABOUT_YEARS = r".*(?<!/)(?:year(?!ly)|yr|jahr|season|winter|年).*|[wh]y"
WATER_YEARS = r".*(?:water|hydro|season|winter|年度).*|[wh]y"
MEASUREMENT = r".*(?:flow|discharge|level|gau?ge|stage|height|rain|load|speed|value|/s).*|q"
# Rows that differ in such a column belong to different records.
STATION = r"(?:.* )?(?:site|stations?|stn|param(?:eter)?|\w+_location)[ _]?(?:no|id|number|code)?"
_FLAGS = r".*(?:_cd|_attributes|flag|quality|code|品質情報|均質番号)|qn_?\d*|period over which.*"
BOOKKEEPING = rf"{STATION}|{_FLAGS}|rank|n[or]\.?|id|unnamed: 0|last_modified"
