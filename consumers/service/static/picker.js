// A field for a time: the browser's date picker where times are dates, and a plain number elsewhere.

import { fill } from "./dom.js";
import { isDate, isoDate, numeric } from "./words.js";

/** Show a time of the service's, or none. `example` is any time of the run, and tells which kind they are. */
export function fillPicker(field, value, example) {
  const dates = isDate(example);
  const type = dates ? "datetime-local" : "number";
  if (field.type !== type) field.type = type;
  if (!dates) field.step = "any";
  const seconds = value === null ? NaN : numeric(value);
  if (dates) fill(field, Number.isFinite(seconds) ? isoDate(seconds).replace(/:00$/, "") : null);
  else fill(field, value);
}

/** The field's time as the service takes it, or null. */
export function pickedTime(field) {
  if (!field.value) return null;
  return field.type === "number" ? field.value : `${field.value}Z`;
}
