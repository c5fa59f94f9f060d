"""Around the tracking of an ultrasound scan: its RF, its geometry and its vessels."""
