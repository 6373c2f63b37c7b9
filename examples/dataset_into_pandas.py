"""Survey Berlin Adlershof into a dataset, and ask pandas how long vehicles stay in range of each other."""

import matplotlib.pyplot as plt
import pandas as pd

import sumo_vanet

folder = sumo_vanet.survey("default", duration=900, period=1).path
contacts = pd.read_parquet(folder / "contacts.parquet").query("not censored")
trajectories = pd.read_parquet(folder / "trajectories.parquet")
seconds = contacts.end - contacts.start + 1
print(f"{len(contacts):,} contacts, of {seconds.median():.0f} s at the median")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
seconds.plot.hist(bins=range(0, 181, 5), ax=left, title="Contacts")
left.set(xlabel="duration (s)", ylabel="contacts")
speeds = right.hexbin(trajectories.x, trajectories.y, trajectories.speed, gridsize=70)
right.set(aspect="equal", title="Mean speed", xlabel="m", ylabel="m")
figure.colorbar(speeds, label="m/s")
figure.savefig("dataset_into_pandas.png")
