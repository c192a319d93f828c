import { mediaUrl$ } from "matrix-stores";
import { sanitizeHtml } from "matrix-stores/html";
import { useClient } from "matrix-stores/react";
import { useLayoutEffect, useRef, type ReactNode } from "react";

const THUMBNAIL = { width: 640, height: 480 };

export function Html({ html, msgtype }: { html: string; msgtype?: string }): ReactNode {
  const client = useClient();
  const ref = useRef<HTMLDivElement>(null);

  useLayoutEffect(() => {
    // A template loads nothing, so the browser never sees an `mxc://` address.
    const template = document.createElement("template");
    template.innerHTML = sanitizeHtml(html, { inlineColors: true });
    const { content } = template;
    for (const link of content.querySelectorAll("a")) Object.assign(link, { target: "_blank", rel: "noreferrer" });
    for (const wide of content.querySelectorAll<HTMLElement>("pre, table")) wide.tabIndex = 0;
    const downloads = Array.from(content.querySelectorAll("img"), (image) => {
      const media$ = mediaUrl$(client, image.src, { thumbnail: THUMBNAIL });
      image.removeAttribute("src");
      image.alt ||= "Image";
      return media$.subscribe(({ url }) => url && (image.src = url));
    });
    content.querySelectorAll<HTMLElement>("[data-mx-spoiler]").forEach(conceal);
    ref.current?.replaceChildren(content);
    return () => downloads.forEach((download) => download.unsubscribe());
  }, [client, html]);

  return <div ref={ref} className="text formatted" dir="auto" data-msgtype={msgtype} />;
}

/** Its content stays out of the page until it is asked for, so no screen reader or search gives it away. */
function conceal(spoiler: HTMLElement): void {
  const secret = [...spoiler.childNodes];
  const textContent = ["Show spoiler", spoiler.dataset.mxSpoiler].filter(Boolean).join(": ");
  const cover = Object.assign(document.createElement("button"), { className: "spoiler", textContent });
  cover.onclick = (event): void => {
    // It may be inside a link.
    event.preventDefault();
    spoiler.replaceChildren(...secret);
    spoiler.tabIndex = -1;
    spoiler.focus();
  };
  spoiler.replaceChildren(cover);
}
