import { MapPin } from "lucide-react";
import type { SharedLocation } from "matrix-stores";
import type { ReactNode } from "react";

/** It shows no map, since fetching one would tell a third party the place. */
export function LocationCard({ location }: { location: SharedLocation }): ReactNode {
  const { latitude, longitude, accuracy, description, isSelf } = location;
  const [lat, lon] = [latitude.toFixed(5), longitude.toFixed(5)];
  const map = `https://www.openstreetmap.org/?mlat=${lat}&mlon=${lon}#map=16/${lat}/${lon}`;
  return (
    <div className="location">
      <MapPin size={24} />
      <div>
        <strong dir="auto">{description ?? (isSelf ? "My location" : "A place")}</strong>
        <div className="hint">
          {lat}, {lon}
          {accuracy ? `, within ${Math.ceil(accuracy)} m` : ""}
        </div>
        <a href={map} target="_blank" rel="noreferrer">
          Open in OpenStreetMap
        </a>
      </div>
    </div>
  );
}
