// What a sample in the docs may use without declaring it.
import type { ReactNode } from "react";
import type { Client, Content, Discovery, EventItem, Room, RoomEvent, TimelineItem } from "matrix-stores";
import type { ClientDescription } from "matrix-stores/oauth";

export declare const client: Client, room: Room, item: EventItem, event: RoomEvent, content: Content;
export declare const server: Discovery, app: ClientDescription;
export declare const homeserver: string, userId: string, deviceId: string, roomId: string, spaceId: string;
export declare const password: string, accessToken: string, asToken: string, code: string, pushKey: string;
export declare const url: string, href: string, redirectUri: string;
export declare const signal: AbortSignal, file: File, element: HTMLElement;
export declare function render(value: unknown): void;
export declare function log(...values: unknown[]): void;
export declare function askPassword(error: Error | undefined, signal: AbortSignal): Promise<string>;
export declare function waitForClick(signal: AbortSignal): Promise<void>;
export declare function Row(props: { item: TimelineItem }): ReactNode;
