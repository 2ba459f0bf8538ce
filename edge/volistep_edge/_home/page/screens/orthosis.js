import { request } from "../api.js";
import { go } from "../dom.js";
import { controllerState } from "../parts/controller.js";
import { button, sheet, toast } from "../parts/controls.js";
import { form } from "../parts/form.js";

export async function orthosis(state) {
  const { fields, values } = await request("GET", "orthosis");
  const controller = controllerState();
  async function submit(entered) {
    await request("PUT", "orthosis", entered);
    toast("The connection is saved.");
    controller.node.scrollIntoView({ block: "center" });
  }
  async function forget() {
    await request("DELETE", "orthosis");
    toast("The orthosis is removed.");
    go("/therapist");
  }
  const also = state.orthosis && button("Remove the orthosis", forget, { danger: true });
  const node = sheet({ title: "Orthosis", back: "/therapist", wide: true }, controller.node, form({ fields, values, label: "Save and connect", submit, also }));
  return { node, update: (next) => controller.update(next.orthosis) };
}
