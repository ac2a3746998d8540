import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";

export type Tone = "plain" | "good" | "bad";

interface Props {
  title: string;
  tone?: Tone;
  children?: ComponentChildren;
}

/** One state of the page. A screen reader hears each new title. */
export function Card({ title, tone = "plain", children }: Props) {
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => {
    // The button that led here is gone, and a keyboard would be left at the top of the page.
    if (navigator.userActivation?.hasBeenActive && document.activeElement === document.body) {
      heading.current?.focus();
    }
  }, [title]);
  return (
    <section class={`card ${tone}`}>
      <h2 ref={heading} tabIndex={-1} aria-live="polite">
        {title}
      </h2>
      {children}
    </section>
  );
}
