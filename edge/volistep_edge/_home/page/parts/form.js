// Draws the fields that the server describes, and reads them back.

import { h } from "../dom.js";
import { actions, guarded } from "./controls.js";

function control(field, value, common) {
  switch (field.kind) {
    case "choice": {
      const option = ([key, label]) => h("option", { value: key, selected: key === value }, label);
      return h("select", common, Object.entries(field.choices).map(option));
    }
    case "flag":
      return h("input", { ...common, type: "checkbox", checked: value });
    case "notes":
      return h("textarea", { ...common, rows: 3, maxlength: field.highest }, value);
    case "number":
    case "count": {
      const limits = { min: field.lowest, max: field.highest, step: field.kind === "count" ? 1 : "any" };
      return h("input", { ...common, ...limits, type: "number", required: true, value });
    }
    default:
      return h("input", {
        ...common,
        type: field.kind === "secret" ? "password" : "text",
        inputmode: field.inputmode,
        required: field.lowest > 0,
        maxlength: field.highest,
        autocomplete: field.kind === "secret" ? "new-password" : "off",
        autocapitalize: field.name === "name" ? "words" : "none",
        spellcheck: "false",
        value,
      });
  }
}

function row(field, value) {
  const id = `field-${field.name}`;
  const input = control(field, value, { id, name: field.name, "aria-describedby": field.help ? `${id}-help` : null });
  const unit = field.unit && h("span", { class: "unit" }, ` (${field.unit})`);
  return h(
    "div",
    { class: field.kind === "flag" ? "field flag" : "field" },
    field.kind === "flag" ? h("label", {}, input, field.label) : [h("label", { for: id }, field.label, unit), input],
    field.help && h("small", { id: `${id}-help` }, field.help),
  );
}

function read(field, input) {
  if (field.kind === "flag") return input.checked;
  return field.kind === "number" || field.kind === "count" ? input.valueAsNumber : input.value;
}

export function form({ fields, values = {}, label, submit, before, also }) {
  const groups = [...new Set(fields.map((field) => field.group))].map((group) => {
    const rows = fields.filter((field) => field.group === group).map((field) => row(field, values[field.name]));
    return group ? h("fieldset", { class: "card" }, h("legend", {}, group), h("div", { class: "fields" }, rows)) : rows;
  });
  const entries = () => fields.map((field) => [field.name, read(field, node.elements[field.name])]);
  const node = h(
    "form",
    { onsubmit: guarded(() => submit(Object.fromEntries(entries()))) },
    before,
    groups,
    actions(h("button", { class: "button primary" }, label), also),
  );
  return node;
}
