// Numbers and times, as people read them. Dates are in UTC.

const DAY = 86400;
/** A number of seconds between these two is taken for a Unix time. */
const EARLIEST_UNIX_TIME = 1e8;
const LATEST_UNIX_TIME = 1e10;

let inSeconds = false;

/** Say whether the run's numeric times are seconds. */
export function setInSeconds(value) {
  inSeconds = value;
}

export const number = (value) => value.toLocaleString("en");

export const counted = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

/** A number with more digits than JavaScript holds comes as text too. */
const isDateText = (value) => typeof value === "string" && Number.isNaN(Number(value));

/** Whether a time of the service's stands for a date. */
export function isDate(value) {
  return isDateText(value) || (inSeconds && value > EARLIEST_UNIX_TIME && value < LATEST_UNIX_TIME);
}

/** A time as a number, which for a date is its Unix time. */
export const numeric = (value) => (isDateText(value) ? Date.parse(value) / 1000 : Number(value));

/** A Unix time as 2024-03-01T12:00:00. */
export const isoDate = (seconds) => new Date(Math.floor(seconds) * 1000).toISOString().slice(0, 19);

export function time(value) {
  if (isDate(value)) {
    const text = isDateText(value) ? value : `${isoDate(value)}Z`;
    return text.replace("T", " ").replace(/(:00)?Z$/, "");
  }
  if (inSeconds && Number.isInteger(value) && value >= 0 && value <= EARLIEST_UNIX_TIME) {
    const timeOfDay = isoDate(value).slice(11).replace(/:00$/, "");
    return `day ${Math.floor(value / DAY)}, ${timeOfDay}`;
  }
  return String(value);
}

/** Two times, of which the second leaves out the day if that is the same. */
export function timeSpan(first, last) {
  const [from, to] = [time(first), time(last)];
  if (from === to) return from;
  const day = from.slice(0, from.lastIndexOf(" ") + 1);
  return `${from} to ${to.startsWith(day) ? to.slice(day.length) : to}`;
}

/** When a record ends or, if that is open, starts. */
export const timeOf = (record) => record.end ?? record.start;

export const moment = (record) => time(timeOf(record));

export function duration(seconds) {
  const units = [
    [DAY, "d"],
    [3600, "h"],
    [60, "min"],
  ];
  const [size, unit] = units.find(([length]) => seconds >= 2 * length) ?? [1, "s"];
  return `${number(Math.round(Math.max(seconds, 0) / size))} ${unit}`;
}
