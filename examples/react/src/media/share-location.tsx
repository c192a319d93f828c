import { MapPin } from "lucide-react";
import { sendLocation } from "matrix-stores";
import type { ReactNode } from "react";
import { ActionForm, typed } from "../controls/action-form.js";
import { useDialog } from "../controls/dialog.js";
import { Field } from "../controls/field.js";
import { useSend, type SendButtonProps } from "../composer/use-send.js";

export function ShareLocation({ replyTo }: SendButtonProps): ReactNode {
  const send = useSend(replyTo);
  const showDialog = useDialog();

  function ask(): void {
    let form: HTMLElement | null = null;
    const share = async (fields: FormData): Promise<void> => {
      const { coords } = await locate();
      // Closing the dialog while the browser is still searching takes the request back.
      if (!form) return;
      const description = typed(fields, "description");
      await send((room, options) => sendLocation(room, coords, { ...options, description, isSelf: true }));
    };
    showDialog(
      "Share your location",
      <ActionForm submit="Share" action={share}>
        <p ref={(element) => void (form = element)}>Everyone in the room will see where you are now.</p>
        <Field label="Description (optional)" name="description" />
      </ActionForm>,
    );
  }

  return (
    <button onClick={ask}>
      <MapPin size={18} /> Location
    </button>
  );
}

function locate(): Promise<GeolocationPosition> {
  return new Promise((resolve, reject) => {
    const fail = ({ code, PERMISSION_DENIED }: GeolocationPositionError): void => {
      const problem =
        code === PERMISSION_DENIED ? "This page may not use your location." : "Your location was not found.";
      reject(new Error(problem));
    };
    navigator.geolocation.getCurrentPosition(resolve, fail, { timeout: 20_000 });
  });
}
