"""From a faulty surface to the closed skin that its author meant."""
