import { ChevronRight } from "lucide-react";
import { spaceTree$, type SpaceNode } from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Avatar } from "../controls/avatar.js";
import { IconButton } from "../controls/icon-button.js";
import { goTo } from "../route.js";

interface Props {
  chosen: string | undefined;
  onChoose: (spaceId: string | undefined) => void;
}

/** Chooses the space whose rooms are listed. */
export function SpaceTree(props: Props): ReactNode {
  const roots = useStore(spaceTree$(useClient()));
  if (roots.length === 0) return null;
  return (
    <nav className="spaces" aria-label="Spaces">
      <button className="space" aria-pressed={!props.chosen} onClick={() => props.onChoose(undefined)}>
        All rooms
      </button>
      <Branches nodes={roots} {...props} />
    </nav>
  );
}

function Branches({ nodes, ...props }: Props & { nodes: readonly SpaceNode[] }): ReactNode {
  return (
    <ul>
      {nodes.map(({ id, summary: { name, avatarUrl }, spaces }) => (
        <li key={id}>
          <button className="space" aria-pressed={id === props.chosen} onClick={() => props.onChoose(id)}>
            <Avatar id={id} name={name} url={avatarUrl} size={22} />
            <span className="title">{name}</span>
          </button>
          <IconButton icon={ChevronRight} label={`Open ${name}`} onClick={() => goTo({ room: id })} />
          {spaces.length > 0 && <Branches nodes={spaces} {...props} />}
        </li>
      ))}
    </ul>
  );
}
